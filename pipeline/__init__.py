"""Which sampling technique, and how many samples, until my estimate settles?"""
