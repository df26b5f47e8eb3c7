"""The browser display: an ordinary subscriber that serves one page."""
