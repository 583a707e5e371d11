"""What every study measures with: cases, true prices, timing, flags, and the types and origin of stored rows."""
