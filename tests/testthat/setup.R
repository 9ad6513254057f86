withr::local_options(list(semicausal.threads = 2, semicausal.patience = Inf), .local_envir = teardown_env())
