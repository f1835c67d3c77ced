"""The paper's eleven algorithms, by family."""
