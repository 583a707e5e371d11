paths:
  .github/workflows/history.yml:
    ignore:
      # GitHub has had this key since May 2026, and actionlint 1.7.12 does not know it yet.
      - unexpected key "queue" for "concurrency" section
