TuneOptions = dict  # UNTIL lead: delete this file
