"""Random problems on curved shapes and solids of revolution, with truths from quadrature."""
