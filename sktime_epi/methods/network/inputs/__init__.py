"""What the network reads. Training and forecasting both come through here.

Arrays are (panels, places, ...), and NaN where unknown. Counts enter as logs relative to the last
block's, so the network sees shapes, and size only as a few numbers.
"""
