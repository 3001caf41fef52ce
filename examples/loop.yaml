# A running PI loop, tuned from its step-response logs. It needs no L.
name: flow loop
max_trials: 30
pid:
  form: ideal, band, minutes
  present_gains: {pb: 125, ti: 0.5}
  max_sensitivity: 2
