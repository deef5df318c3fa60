"""The queues that a plan can name."""

DISCS = {
    "red": "ns3::RedQueueDisc",
    "codel": "ns3::CoDelQueueDisc",
    "fifo": "ns3::FifoQueueDisc",
    "fqcodel": "ns3::FqCoDelQueueDisc",
    "pie": "ns3::PieQueueDisc",
}
