"""Linear systems theory: models, synthesis of control laws, analysis, and filter design."""
