"""A user of the editor, who has a mouse and a keyboard and nothing else."""


class Hands:
    def __init__(self, page):
        self.page, self.mouse, self.keys = page, page.mouse, page.keyboard

    def symbol(self, name):
        return self.page.locator(f'#diagram [data-key="variable:{name}"]')

    def spot(self, where):
        """The middle of a symbol, or a point measured from the diagram's corner."""
        if isinstance(where, str):
            return middle(self.symbol(where).locator(".body"))
        box = self.page.locator("#diagram").bounding_box()
        return box["x"] + where[0], box["y"] + where[1]

    def click(self, where):
        self.mouse.click(*self.spot(where))

    def drag(self, start, end):
        self.drag_on_screen(self.spot(start), self.spot(end))

    def drag_on_screen(self, start, end):
        self.mouse.move(*start)
        self.mouse.down()
        self.mouse.move(*end, steps=2)
        self.mouse.up()

    def press(self, words):
        self.page.get_by_role("button", name=words, exact=True).click()

    def type_into(self, field, text):
        """The caret must have come there by itself."""
        self.page.wait_for_selector(f'#editor [data-field="{field}"]:focus')
        self.keys.type(text)
        self.keys.press("Enter")

    def replace(self, label, text):
        self.page.get_by_role("textbox", name=label, exact=True).click()
        self.keys.press("Control+a")
        self.keys.type(text)
        self.keys.press("Enter")

    def add(self, tool, name, equation, at, to=None):
        self.press(tool)
        self.click(at) if to is None else self.drag(at, to)
        self.type_into("Name", name)
        if equation is not None:
            self.type_into("equation", equation)
        self.symbol(name).wait_for()

    def choose(self, name):
        self.click(name)
        self.page.wait_for_function("name => document.querySelector('[data-field=Name]')?.value === name", arg=name)


def middle(locator):
    """Measured in one go, since the picture may be drawn again at any moment."""
    while (box := locator.bounding_box()) is None:
        pass
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
