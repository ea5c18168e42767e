// An instruction or a checklist. No answer is given beforehand, and none by a key that a scanner sends.

import { byId, element, known, say, write } from "./words.js";

const DRAFT = "lcdbench-answers";
const BUILT_IN_TITLE = "Look at the module";

export class PromptPanel {
  #prompt = null;
  #answers = [];
  #current = 0;
  #changed;

  constructor(changed) {
    this.#changed = changed;
  }

  // What to send, once every question has its answer.
  get reply() {
    const whole = this.#prompt && !this.#answers.includes(null);
    return whole ? { prompt_id: this.#prompt.prompt_id, answers: this.#answers } : null;
  }

  show(prompt) {
    byId("prompt").hidden = !prompt;
    const isNew = prompt && prompt.prompt_id !== this.#prompt?.prompt_id;
    this.#prompt = prompt;
    if (!isNew) return;
    const draft = JSON.parse(sessionStorage.getItem(DRAFT));
    const blank = prompt.kind === "checklist" ? prompt.questions.map(() => null) : [true];
    this.#answers = draft?.id === prompt.prompt_id ? draft.answers : blank;
    this.#current = Math.max(0, this.#answers.indexOf(null));
    this.#draw();
  }

  // Returns whether the key was one of the checklist's.
  press(key) {
    if (this.#prompt?.kind !== "checklist") return false;
    if (key === "ArrowLeft" || key === "ArrowRight")
      this.#answer(this.#current, key === "ArrowLeft");
    else if (key === "ArrowUp") this.#move(this.#current - 1);
    else if (key === "ArrowDown") this.#move(this.#current + 1);
    else return false;
    return true;
  }

  #answer(index, yes) {
    if (index >= this.#answers.length) return;
    this.#answers[index] = yes;
    const draft = { id: this.#prompt.prompt_id, answers: this.#answers };
    sessionStorage.setItem(DRAFT, JSON.stringify(draft));
    this.#move(index + 1);
    this.#changed();
  }

  // It may go one past the end, so that a key pressed once too often changes no answer.
  #move(index) {
    this.#current = Math.min(Math.max(index, 0), this.#answers.length);
    this.#draw();
  }

  #draw() {
    const { kind, title, questions } = this.#prompt;
    const isList = kind === "checklist";
    write("prompt-title", isList && title !== BUILT_IN_TITLE ? title : say("operator", kind));
    write("prompt-keys", isList ? say("operator", "checklist_keys") : "");
    const rows = questions.map(({ key, text, figures }, index) => {
      const wording = known("question", key) ? say("question", key, { ...figures, text }) : text;
      const choices = isList ? [this.#button(index, true), this.#button(index, false)] : [];
      return element("li", element("span", wording), ...choices);
    });
    byId("questions").replaceChildren(...rows);
    this.#showPlace(questions[Math.min(this.#current, questions.length - 1)].picture);
    rows[this.#current]?.setAttribute("aria-current", "step");
    rows[this.#current]?.scrollIntoView({ block: "nearest" });
  }

  // A new element each time, since an old one would show its last picture while the next loads.
  #showPlace(src) {
    const images = src ? [Object.assign(new Image(), { src, alt: say("operator", "place") })] : [];
    byId("place").replaceChildren(...images);
    byId("place").hidden = !src;
  }

  #button(index, yes) {
    const button = element("button", say("common", yes ? "yes" : "no"));
    button.setAttribute("aria-pressed", String(this.#answers[index] === yes));
    button.addEventListener("click", () => this.#answer(index, yes));
    return button;
  }
}
