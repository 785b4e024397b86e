def explained(*a):
    return ()
