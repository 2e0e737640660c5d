"""The review page and the local server behind it. See docs/reference/review-api.md."""
