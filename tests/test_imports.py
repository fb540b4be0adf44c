from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_one_another_in_a_ring():
    """import-linter compares siblings, and so misses a ring through a package's own __init__."""
    graph = grimp.build_graph("plant_sim", "controllers", "opcua_nodes", "runtime", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("runtime.errors") < order.index("runtime.cli")
