"""The paper's Central Station: reports go up and orders come down while the network flies.

Importing this package registers the Gymnasium environment.
"""

import gymnasium

gymnasium.register("gpqm/Gateway-v0", "gpqm.control.agents.environment:GatewayEnv")
