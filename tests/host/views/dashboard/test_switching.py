"""A line is opened from the live page."""

import pytest
from playwright.sync_api import expect

from rigs.live import save
from rigs.small_networks import islands


@pytest.mark.slow
def test_the_switch_opens_a_line_and_reset_closes_it(start, visit):
    link, _ = start("run", str(save(islands(town=9))), "--follow", "--dashboard")
    page = visit(link)
    a, b = (page.locator(f"button.flow[data-line={name}]") for name in "ab")
    expect(b).to_contain_text("2.5")
    a.click()
    page.click("#switch")
    expect(a).to_contain_text("open")
    expect(b).to_contain_text("b · full")
    expect(page.locator("#switch")).to_have_text("Close line")
    page.click("#reset")
    expect(b).to_contain_text("2.5")
