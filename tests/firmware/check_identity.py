from bench import raised

from gridgossip_agent.board import identity

SAMPLE = __file__[: -len("check_identity.py")] + "../samples/identity-v1.json"


def test_the_sample_of_version_1_loads():
    who = identity.load(SAMPLE)
    assert (who["fleet"], who["name"], who["link"]) == ("tabletop", "diesel", "wifi")
    assert who["wifi"] == {"ssid": "workshop", "password": "sample-only"}
    assert who["broker"]["servers"] == [["192.0.2.10", 1883]]
    assert who["pins"]["knob"] == 26


def test_a_usb_board_needs_no_secrets_and_no_pins():
    assert identity.check({"version": 1, "fleet": "f", "name": "a", "link": "usb"})["pins"] == {}


def test_what_is_unusable_is_named():
    for key, value, named in (
        ("version", 2, "version"),
        ("name", "", "name"),
        ("fleet", 7, "fleet"),
        ("link", "lora", "link"),
        ("pins", [1], "pins"),
        ("wifi", None, "wifi"),
        ("wifi", {"ssid": "x", "password": 12345678}, "user name or password"),
        ("broker", {"servers": [["x", 8883]], "tls": True}, "broker"),
        ("broker", {"servers": []}, "servers"),
        ("broker", {"servers": [["x", "1883"]]}, "servers"),
        ("broker", {"servers": ["x:1883"]}, "servers"),
    ):
        fields = identity.load(SAMPLE)
        fields[key] = value
        message = raised(identity.SetupError, identity.check, fields)
        assert message == "the identity has no usable " + named, message


def test_a_missing_or_cut_file_is_named():
    assert raised(identity.SetupError, identity.load, "none.json") == "none.json is missing"
    with open("cut.json", "w") as file:
        file.write('{"version": 1, "fl')
    assert raised(identity.SetupError, identity.load, "cut.json") == "cut.json is not JSON"
