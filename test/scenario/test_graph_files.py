"""Graph files. Each holds the path a – b – c – d unless it says otherwise."""

import networkx as nx
import numpy as np
import pytest

from agreement_2dof import InputError, check, load_scenario, make_scenario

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
        "NAME,A,B,C,D\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n",
        "Node,C,a,D,b\na,0,0,0,1\nb,1,0,0,0\nc,0,0,1,0\nd,0,0,0,0\n",
        "b,NAME,a,d,c\n1,a,0,0,0\n0,b,1,0,1\n1,c,0,1,0\n0,d,0,0,1\n",
        '"a" "b" "c" "d"\n"a" 0 1 0 0\n"b" 1 0 1 0\n"c" 0 1 0 1\n"d" 0 0 1 0\n',
        "a,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n",
        "robot,peer,gain\na,b,1\nb,c,2\nc,d,1\n",
        ",D,C,B,A\na,0,0,-1,1\nb,0,-1,2,-1\nc,-1,2,-1,0\nd,1,-1,0,0\n",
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
        ("0,0,0\n-1,1,0\n0,-1,1\n", "g.csv", "", "graph.directed to true, so that each row hears"),
        ("0,-1,0\n0,1,-1\n0,0,1\n", "g.csv", "directed: true", "unclear who hears whom"),
        ("2,-1,0\n-1,2,-1\n0,-1,1\n", "g.csv", "", "row 1 does not sum to zero"),
        ("0,1,-1\n1,0,1\n-1,1,0\n", "g.csv", "", "-1 in row 1, column 3 is no weight"),
        (".6,.4,0\n.4,.2,.4\n0,.4,.6\n", "g.csv", "", "edge list or a matrix"),
        ("1,2,3\n1,-1,0\n-1,2,-1\n0,-1,1\n", "g.csv", "", "edge list or a matrix"),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", "g.csv", "", "names or weights"),
        ("1,(1),0\n(1),2,(1)\n0,(1),1\n", "g.csv", "", "edge list or a matrix"),
        ("a,b,c\n1,2,0\n2,1,3\n0,3,1\n", "g.csv", "", "edge list or a matrix"),
        ("NAME,A,B,C\na,0,1,0\nb,1,0,n/a\nc,0,1,0\n", "g.csv", "", r"g\.csv:3: 'n/a'"),
        ("u,v\n1,2\n2,3\n3,4\n", "g.csv", "", "a heading or an edge"),
        ("NAME,A,B,C\na,0,1,0\nb,1,0,1\nx,0,1,0\n", "g.csv", "", "the rows are a, b, x"),
    ],
)
def test_a_bad_or_doubtful_file_is_refused(load, text, name, keys, message):
    with pytest.raises(InputError, match=message):
        load(text, name, keys)


def laplacian_of(scenario):
    """L in y' = -L y, from the scenario's edges."""
    heard = np.zeros((len(scenario.names),) * 2)
    for source, target, weight in scenario.topology.edges:
        heard[scenario.index[target], scenario.index[source]] = weight
    heard = heard if scenario.topology.directed else heard + heard.T
    return np.diag(heard.sum(axis=1)) - heard


@pytest.mark.parametrize("headings", ["", "top", "side", "top and side"])
@pytest.mark.parametrize("directed", [False, True])
def test_any_laplacian_is_read_as_it_is_written(load, headings, directed):
    random = np.random.default_rng(7)
    for size in [2, 3, 4, 7] * 5:
        heard = random.choice([0, 0, 1, 1, 2, 0.25], (size, size)) * (1 - np.eye(size))
        heard[1, 0] = random.integers(1, 4)
        heard = heard if directed else np.tril(heard) + np.tril(heard).T
        laplacian = np.diag(heard.sum(axis=1)) - heard
        rows = [[f"{entry:g}" for entry in row] for row in random.choice([1, -1]) * laplacian]
        if "side" in headings:
            rows = [[f"r{at}", *row] for at, row in enumerate(rows)]
        if "top" in headings:
            rows.insert(0, ["NAME"] * ("side" in headings) + [f"R{at}" for at in range(size)])
        text = "\n".join(map(",".join, rows))
        scenario = load(text, "g.csv", f"directed: {directed}")
        np.testing.assert_array_equal(laplacian_of(scenario), laplacian, text)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1,-1,0\n-1,2,-1\n0,-1,1\n", ""),
        ("1,,\n-1,2,\n0,-1,1\n", ""),
        ("[[ 1 -1  0]\n [-1  2 -1]\n [ 0 -1  1]]\n", ""),
        ("[1, -1, 0; -1, 2, -1; 0, -1, 1]", ""),
        ("0,5;-0,5;0\n-0,5;2,5;-2\n0;-2;2\n", "weights: false"),
        ("1,-0.707,0\n-0.707,1,-0.707\n0,-0.707,1\n", "format: laplacian, weights: false"),
        ("2,-1,0\n-1,2,-1\n0,-1,1\n", "format: laplacian"),
        ("a,b,c\n0,2,0\n2,0,3\n0,3,0\n", ""),
        ("1,2\n2,3\n", ""),
        ("1,2,5\n2,3,1\n2,1,5\n", ""),
    ],
)
def test_a_table_as_narrow_as_an_edge_list_gives_the_path_of_three(load, text, keys):
    path = [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]
    assert laplacian_of(load(text, "g.csv", keys)).tolist() == path


def test_a_matrixs_nodes_answer_to_either_heading(load):
    text = "NAME,ALPHA,BETA,GAMMA\nalpha,0,1,0\nbeta,1,0,1\ngamma,0,1,0\n"
    assert load(text, "g.csv").names == ("alpha", "beta", "gamma")
    assert load(text, "g.csv", rest="agents: [BETA]").names == ("BETA", "ALPHA", "GAMMA")


def drawing(*labels, arrows=None):
    """A path as yEd saves it, in a group's box."""
    nodes = "".join(
        f'<node id="n{at}"><data key="d"><y:ShapeNode><y:NodeLabel hasText="false"/>'
        f"<y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
        for at, label in enumerate(labels)
    )
    heads = f'<y:Arrows source="none" target="{arrows}"/>' if arrows else ""
    edges = "".join(
        f'<edge source="n{at}" target="n{at + 1}">'
        f'<data key="e"><y:PolyLineEdge>{heads}</y:PolyLineEdge></data></edge>'
        for at in range(len(labels) - 1)
    )
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        'xmlns:y="http://www.yworks.com/xml/graphml">'
        '<key for="node" id="d" yfiles.type="nodegraphics"/>'
        '<key for="edge" id="e" yfiles.type="edgegraphics"/>'
        f'<graph edgedefault="{"directed" if arrows else "undirected"}">'
        f'<node id="box" yfiles.foldertype="group"><graph>{nodes}</graph></node>'
        f"{edges}</graph></graphml>"
    )


@pytest.mark.parametrize(
    ("labels", "keys", "rest", "path"),
    [
        ("tb1 tb2 tb3", "", "", "n0 n1 n2"),
        ("tb1 tb2 tb3", "", "agents: {tb2: {initial: 1}}", "tb1 tb2 tb3"),
        ("tb1 tb2 tb3", "", "agents: {n1: {initial: 1}}", "n0 n1 n2"),
        ("tb1 tb2 tb3", "", "events: [{at: 1, remove_edge: [n0, n1]}]", "n0 n1 n2"),
        (
            "tb1 tb2 tb3",
            "",
            "agents: [tb1, n2]\nevents: [{at: 1, add_edge: [n0, tb3]}]",
            "tb1 tb2 n2",
        ),
        ("tb1 tb2 tb3", "names: ids", "disturbances: [{agent: tb3, step: 1}]", "n0 n1 n2"),
        ("tb tb hub", "", "agents: [hub]", "n0 n1 hub"),
        ("1 2 3", "", "agents: [n1]", "n0 n1 n2"),
        ("1 2 3", "", "agents: [1]", "n1 n2 n3"),
        ("n1 n2 n3", "", "agents: [n1, n3]", "n1 n2 n3"),
        ("n1 n2 n3", "names: labels", "agents: [n1]", "n1 n2 n3"),
    ],
)
def test_a_drawings_nodes_answer_to_labels_and_ids(load, labels, keys, rest, path):
    scenario = load(drawing(*labels.split()), "g.graphml", keys, rest)
    assert sorted(scenario.names) == sorted(path.split())
    assert pairs(scenario) == set(map(frozenset, nx.path_graph(path.split()).edges))


@pytest.mark.parametrize(
    ("labels", "rest", "message"),
    [
        ("tb tb hub", "agents: [tb]", "n0, n1 all have the label 'tb'"),
        ("n1 n2 n3", "agents: [n1]", "graph.names to ids or labels"),
        ("tb1 tb2", "agents: [tb1, n0]", "the same node"),
        ("tb1 tb2", "agents: [tb11]", "Did you mean 'tb1'"),
    ],
)
def test_a_word_that_is_not_one_node_is_refused(load, labels, rest, message):
    with pytest.raises(InputError, match=message):
        load(drawing(*labels.split()), "g.graphml", rest=rest)


def test_a_drawing_is_directed_only_as_its_arrowheads_or_the_scenario_say(load):
    assert load(drawing("a", "b", arrows="standard"), "g.graphml").topology.directed
    with pytest.raises(InputError, match=r"edge a-b .* graph\.directed"):
        load(drawing("a", "b", arrows="none"), "g.graphml")
    assert not load(drawing("a", "b", arrows="none"), "g.graphml", "directed: no").topology.directed


@pytest.mark.parametrize("first", ["robot1,robot2", "Tail,Head", "agent_a,agent_b"])
def test_a_first_row_that_reads_like_a_heading_is_a_doubt(first, tmp_path):
    file = tmp_path / "edges.csv"
    file.write_text(f"{first}\nx,y\ny,z\n")
    with pytest.raises(InputError, match="a heading or an edge"):
        make_scenario(graph={"file": str(file)})
    assert len(make_scenario(graph={"file": str(file), "format": "edges"}).names) == 5
