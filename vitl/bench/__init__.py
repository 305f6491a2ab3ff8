"""The paper's experiments, and any scenes beside a peer."""
