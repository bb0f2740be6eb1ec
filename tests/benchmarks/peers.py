"""The same ranking on GraphFrames' own `k_core`."""


def simple_graphframe(spark, path):
    from graphframes import GraphFrame

    records = spark.read.parquet(str(path))
    edges = records.where("src != dst").selectExpr("least(src, dst) src", "greatest(src, dst) dst")
    vertices = records.selectExpr("explode(array(src, dst)) id")
    return GraphFrame(vertices.distinct().cache(), edges.distinct().cache())


def graphframes_ranking(spark, path, output):
    graph = simple_graphframe(spark, path)
    cores = graph.k_core(use_local_checkpoints=True).selectExpr(
        "id", "cast(kcore AS long) coreness"
    )
    degrees = graph.degrees.cache()
    arcs = graph.edges.union(graph.edges.select("dst", "src"))
    for end, name in (("src", "own"), ("dst", "far")):
        arcs = arcs.join(degrees.selectExpr(f"id {end}", f"degree {name}"), end)
    formula = "double(max(own)) * sum(abs(far - own)) / sum(far) degree_variation"
    sums = spark.sql(f"SELECT src id, max(own) degree, {formula} FROM {{a}} GROUP BY src", a=arcs)
    parts = cores.join(sums, "id", "left").fillna(0).cache()
    columns = ("coreness", "degree_variation")
    count, *totals = parts.selectExpr("count(*)", *(f"sum({c})" for c in columns)).first()
    terms = (
        f"sum({c} / {t} * ln({count} * ({c} / {t})))" for c, t in zip(columns, totals, strict=True)
    )
    position, variation = parts.selectExpr(*terms).first()
    mu = position / (position + variation)
    scored = parts.selectExpr("*", f"{mu} * coreness + {1 - mu} * degree_variation m_centrality")
    scored.selectExpr("*", "rank() OVER (ORDER BY m_centrality DESC) rank").write.parquet(output)
    spark.catalog.clearCache()
