"""Schmidt-Hieber & Häusser's analysis of whole-cell recordings, live and afterwards."""
