"""Pages, fonts, ECG paper and page breaks."""
