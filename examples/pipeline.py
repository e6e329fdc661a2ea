"""Clean the counts, then forecast them, in one sktime pipeline."""

from sktime_epi import CountCleaner, HoltWintersForecaster, load_saint_petersburg

y = load_saint_petersburg()
y.iloc[-2:] //= 5  # most of the last two days' reports are still to come

plain = HoltWintersForecaster(clean=False).fit(y)
pipeline = (CountCleaner(incomplete=2) * HoltWintersForecaster()).fit(y)
print("As reported:", plain.predict(fh=7).round().tolist())
print("Cleaned:", pipeline.predict(fh=7).round().tolist())
print(pipeline.predict_interval(fh=7, coverage=0.9).round())
