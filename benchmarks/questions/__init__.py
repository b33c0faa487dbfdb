"""Random problems with points, means, transfers, joints, floating parts and fluxes alone."""
