// Puts text on the page. It is only ever set as text, so nothing in a message can become markup.

export const byId = (id) => document.getElementById(id);
export const optional = (value, unit, digits = 0) => ((value ?? null) === null ? "–" : `${value.toFixed(digits)} ${unit}`);

// Describes an element for `show`. The content is a text, or a list of such descriptions.
export const tag = (name, content, attributes = {}) => ({ name, content, attributes });

// Changes only what differs, so that focus and clicks outlast an update and a screen reader does not repeat itself.
// An element whose `data-key` attribute stays the same stays the same element.
export function show(element, content) {
  if (!Array.isArray(content)) {
    if (element.textContent !== String(content)) element.textContent = content;
    return;
  }
  const keys = content.map(({ name, attributes }, index) => `${name} ${attributes["data-key"] ?? index}`);
  for (const child of [...element.childNodes]) if (!keys.includes(child.key)) child.remove();
  const existing = new Map([...element.children].map((child) => [child.key, child]));
  content.forEach(({ name, content, attributes }, index) => {
    const child = existing.get(keys[index]) ?? Object.assign(document.createElement(name), { key: keys[index] });
    if (child !== element.children[index]) element.insertBefore(child, element.children[index] ?? null);
    for (const { name } of [...child.attributes]) if (name !== "style" && !(name in attributes)) child.removeAttribute(name);
    for (const [name, value] of Object.entries(attributes)) {
      if (name === "colour") child.style.color = value;
      else if (child.getAttribute(name) !== String(value)) child.setAttribute(name, value);
    }
    show(child, content);
  });
}

// Figures stand still while any of them is selected, so that they can be copied. The style sheet says so.
export function showUnlessSelected(id, content) {
  const selection = getSelection();
  const held = !selection.isCollapsed && selection.containsNode(byId(id), true);
  byId(id).classList.toggle("held", held);
  if (!held) show(byId(id), content);
}

// The radar words its messages for a log: in lower case, with commands in backticks. A setting's name keeps its case.
export function showNotice(id, text) {
  const sentences = text.replace(/(^|\. )([a-z])(?=[a-z-]*(?:[ ,:;]|$))/g, (_, before, first) => before + first.toUpperCase());
  show(byId(id), text ? sentences.split("`").map((part, index) => tag(index % 2 ? "code" : "span", part)) : []);
  byId(id).hidden = !text;
}

export function press(pressed, id) {
  byId(id).setAttribute("aria-pressed", pressed);
}
