import pytest

from mcent_spark import redaction
from mcent_spark.redaction import learn_address, learn_settings, redact


@pytest.fixture(autouse=True)
def no_secrets_yet(monkeypatch):
    monkeypatch.setattr(redaction, "_secrets", set())


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("s3a://AKIA:se/cr+et@bucket/edges", "s3a://***@bucket/edges"),
        ("read ftp://me:p@ss@host/a@b.csv twice", "read ftp://***@host/a@b.csv twice"),
        ("https://tok3n@host/x", "https://***@host/x"),
        ("wasbs://box@host/x?sv=1&sig=abc%3D&sp=r", "wasbs://box@host/x?sv=1&sig=***&sp=r"),
        (
            "s3://b/x?X-Amz-Credential=a&X-Amz-Signature=b",
            "s3://b/x?X-Amz-Credential=***&X-Amz-Signature=***",
        ),
        ("sc://host:443/;token=dapi123;x=1", "sc://host:443/;token=***;x=1"),
        ("jdbc:postgresql://h/db?user=a&password=b", "jdbc:postgresql://h/db?user=a&password=***"),
    ],
)
def test_credentials_in_addresses(text, wanted):
    assert redact(text) == wanted


@pytest.mark.parametrize(
    "text", ["hdfs://node:8020/user/a@b", "abfss://box@account/x", "ann@example.org", "/a?page=2"]
)
def test_other_text_stays(text):
    assert redact(text) == text


def test_learned_secrets_are_hidden_anywhere():
    learn_address("s3a://name:hunter22@bucket/x")
    learn_settings(
        {
            "spark.hadoop.fs.s3a.secret.key": "swordfish",
            "fs.azure.account.key.store.dfs.core.windows.net": "opensesame",
            "fs.azure.account.oauth2.client.secret.filestore": "letmein1",
            "spark.hadoop.fs.s3a.aws.credentials.provider": "Anonymous",
            "PWD": "/home/ann",
        }.items()
    )
    text = "hunter22 swordfish opensesame letmein1 Anonymous /home/ann"
    assert redact(text) == "*** *** *** *** Anonymous /home/ann"
