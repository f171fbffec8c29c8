"""Draws the connected net-zero graphs of 3 to 5 nodes. It needs NetworkX and Matplotlib."""

import networkx as nx
from matplotlib.figure import Figure

from z4core import graphs

found = [
    graph
    for graph in nx.graph_atlas_g()
    if 3 <= len(graph) <= 5 and nx.is_connected(graph) and graphs.classify(graph) == "net-zero"
]

figure = Figure(figsize=(1.8 * len(found), 2), layout="constrained")
for graph, axes in zip(found, figure.subplots(1, len(found)), strict=True):
    nx.draw_circular(graph, ax=axes, node_size=60, node_color="black")
    axes.set_title(f"{len(graph)} nodes, {graph.size()} edges", fontsize=10)
figure.savefig("net_zero_graphs.png")
print(f"Drew {len(found)} graphs in net_zero_graphs.png")
