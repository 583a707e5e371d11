"""The compiled pricer, `CosPricer`: its models, its series, its back ends, and the compiling of its kernels."""
