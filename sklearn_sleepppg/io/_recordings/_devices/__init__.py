"""The exports of wearables, a file for each. The registry imports them."""
