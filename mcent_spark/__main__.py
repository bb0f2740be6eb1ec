from mcent_spark.cli.main import entry

entry()
