"""The studies, a folder each, and what they share: cases, the oracle, timing and the store."""
