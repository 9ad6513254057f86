withr::local_options(list(semicausal.threads = 2), .local_envir = teardown_env())
