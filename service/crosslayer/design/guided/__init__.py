"""The default method: select link sets by column generation, give each link one power, refine by GP, certify."""
