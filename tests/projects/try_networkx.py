# requires: networkx
import networkx as nx

graph = nx.karate_club_graph()
assert (nx.diameter(graph), nx.shortest_path_length(graph, 0, 33)) == (5, 2)
nx.write_edgelist(graph, "club.bz2")
assert nx.utils.edges_equal(nx.read_edgelist("club.bz2", nodetype=int).edges, graph.edges)
nx.write_gexf(nx.path_graph(4), "path.gexf")
assert list(nx.read_gexf("path.gexf").edges) == [("0", "1"), ("1", "2"), ("2", "3")]
