// An operator who is looking at the next module can tell the outcome by ear.

// Each note is [hertz, seconds], and 0 Hz is a rest.
const SOUNDS = {
  pass: { wave: "sine", notes: [[880, 0.1], [1320, 0.2]] },
  fail: { wave: "sawtooth", notes: [[220, 0.35], [0, 0.08], [165, 0.55]] },
  attention: { wave: "square", notes: [[520, 0.08], [0, 0.08], [520, 0.08], [0, 0.08], [520, 0.08]] },
  asking: { wave: "triangle", notes: [[660, 0.12]] },
};
const VOLUME = 0.25;
let audio;

export function play(name) {
  audio ??= new AudioContext();
  audio.resume();
  // A browser holds sound back until the page is touched, and a late PASS would mislead.
  if (audio.state !== "running" && !navigator.userActivation.hasBeenActive) return;
  const { wave, notes } = SOUNDS[name];
  const volume = new GainNode(audio, { gain: VOLUME });
  volume.connect(audio.destination);
  let at = audio.currentTime;
  for (const [frequency, seconds] of notes) {
    if (frequency) {
      const tone = new OscillatorNode(audio, { type: wave, frequency });
      tone.connect(volume);
      tone.start(at);
      tone.stop(at + seconds);
    }
    at += seconds;
  }
}
