"""What many routes give: pages, downloads, problem documents."""
