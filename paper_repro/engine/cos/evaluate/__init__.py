"""The second stage: sample φ, weigh it and transform it, as a plan says. It adds the errors of doing so."""
