"""Graph files. Each holds the path a – b – c – d unless it says otherwise."""

import networkx as nx
import pytest

from agreement_2dof import InputError, check, load_scenario

PATH = {frozenset(pair) for pair in ("ab", "bc", "cd")}
GML = """graph [
  node [ id 0 label "São Paulo" ] node [ id 1 label "None" ] node [ id 2 label "None" ]
  node [ id 3 label "Alone" ]
  edge [ source 0 target 1 speed 5 ] edge [ source 1 target 0 speed 5 ]
  edge [ source 1 target 2 speed 2 ] edge [ source 2 target 2 speed 1 ]
]"""


@pytest.fixture
def load(write):
    def with_graph(content, name, keys="", rest=""):
        write(content, name)
        return load_scenario(write(f"graph: {{file: {name}, {keys}}}\n{rest}"))

    return with_graph


def pairs(scenario):
    return {frozenset(edge[:2]) for edge in scenario.topology.edges}


@pytest.mark.parametrize(
    "text",
    [
        "a b\nb\tc\n# a comment\n\nc  d\n",
        "weight,target,source\n1,a,b\n2,b,c\n3,c,d\n",
        "a,b\nb,a\nb,c\nc,d\n",
        "\ufeffSource;Target;Weight\r\na;b;0,5\r\nb;c;2\r\nc;d;1\r\n;;\r\n",
        "a b {'weight': 4}\nb c {}\nc d {}\n",
        ",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n",
        "sep=;\nOur lab graph;;;;\n;;;;\nfrom/to;a;b;c;d\n"
        "a;;1,0;;\nb;1,0;;1,0;\nc;;1,0;;1,0\nd;;;1,0;\n",
        "a,b,c,d\n0,7,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0\n",
        '"","a","b","c","d"\n"b",TRUE,FALSE,TRUE,FALSE\n"a",0,1,0,0\n"c",0,1,0,1\n"d",0,0,1,0\n',
        "\ta\tb\tc\td\na\t0\t1\t0\t0\nb\t1\t0\t1\t0\nc\t0\t1\t0\t1\nd\t0\t0\t1\t0\n".encode(
            "utf-16"
        ),
    ],
)
def test_tables_give_one_graph_with_no_weights(load, text):
    scenario = load(text, "graph.csv")
    assert pairs(scenario) == PATH
    assert {edge[2] for edge in scenario.topology.edges} == {1}


@pytest.mark.parametrize(
    ("generate", "name"), [(nx.generate_graphml, "g.graphml"), (nx.generate_gml, "g.gml")]
)
def test_networkx_files_keep_their_names_and_give_weights_only_when_asked(load, generate, name):
    graph = nx.path_graph("abcd")
    nx.set_edge_attributes(graph, 2.5, "weight")
    text = "\n".join(generate(graph))
    assert pairs(load(text, name)) == PATH
    assert [
        {edge[2] for edge in load(text, name, keys).topology.edges}
        for keys in ("", "weights: true")
    ] == [{1}, {2.5}]


def test_parallel_edges_count_once_loops_not_at_all_and_a_lone_node_is_named(load):
    scenario = load(GML.encode("cp1252"), "zoo.gml", "weights: speed")
    assert scenario.topology.edges == (("n0", "n1", 5), ("n1", "n2", 2))
    assert scenario.renamed == {"0": "n0", "1": "n1", "2": "n2", "3": "n3"}
    assert "{3}" in check(scenario).reasons[0]


def test_listed_agents_add_keys_to_a_files_nodes(load):
    scenario = load("1 2\n2 3\n", "g.txt", rest="agents: {2: {initial: 9}, n3: {initial: 8}}")
    assert {agent.name: agent.initial for agent in scenario.agents[:2]} == {"n2": (9,), "n3": (8,)}
    assert pairs(scenario) == {frozenset(("n1", "n2")), frozenset(("n2", "n3"))}


def test_a_bare_matrix_may_be_directed(load):
    scenario = load("0,1,0\n0,0,1\n1,0,0\n", "g.csv", "directed: true")
    assert [edge[:2] for edge in scenario.topology.edges] == [
        ("n1", "n2"),
        ("n2", "n3"),
        ("n3", "n1"),
    ]


@pytest.mark.parametrize(
    ("text", "name", "keys", "message"),
    [
        ("0,1,0\n0,0,1\n1,0,0\n", "g.csv", "", "graph.directed"),
        ("0,1,0\n1,0,1\n0,1,0\n0,0,1\n", "g.csv", "", "graph.format"),
        ('a,b,"1,200"\n', "g.csv", "weights: true", "decimals or for thousands"),
        ("a;b;0,5\nb;c;1.200\n", "g.csv", "weights: true", r"g\.csv:2: .*thousands"),
        ("1,1\n1,1\n", "g.csv", "", "graph.format"),
        ("0,1,0,0\n1,0,1\n0,1,0,1\n0,0,1,0\n", "g.csv", "", r"g\.csv:2"),
        ("a,b\nc\nd,e\n", "g.csv", "", r"g\.csv:2: an edge needs two"),
        ("a,b,-1\n", "g.csv", "weights: true", "no weight"),
        (GML, "g.gml", "weights: true", "has no 'weight'; it has: speed"),
        ("<graphml><graph>", "g.graphml", "", "not valid graphml"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "g.graphml", "", "entities"),
        ("", "g.txt", "", "no graph"),
    ],
)
def test_a_bad_or_doubtful_file_is_refused(load, text, name, keys, message):
    with pytest.raises(InputError, match=message):
        load(text, name, keys)
