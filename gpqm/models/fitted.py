"""The channel model's constants, fitted to ns-3 by scripts/studies/fit_channel.py."""

FITTED = {
    "slack_db": 1.23,  # how far below its MCS's threshold a packet still survives
    "overlap": 0.28,  # the share of a collided frame's airtime that another frame's covers
    "request_harm": 0.69,  # how often a colliding request ruins a data frame
    "slot_spread": 0.31,  # the squared variation of a slot's length
    "cap_sharpness": 1.01,  # how nearly a cycle carries min(arrivals, cap)
    "buffer_sharpness": 1.29,  # how much a backlog beyond one frame adds to that
    "standing_power": 2.54,  # how fast a standing queue fades below saturation
    "retry_room": 1.38,  # how much the packets that await a retry add to the backlog
    "retry_wait": 0.55,  # the cycles that a lost packet waits for its next attempt
}
