"""Problems with true answers that judge the library, and that no experiment of the study runs."""
