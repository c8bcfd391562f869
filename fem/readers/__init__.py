"""Models from tables and mesh files. Each reader fills a `Draft`, from which the model is built."""
