quickly <- function(formula, data, ...) effect_aipw(formula, data, learner = learn_glm(), repeats = 1, seed = 1, ...)

test_that("every formula function fetches its columns from a database once, and keeps no connection", {
  database <- local_database()
  data <- table_study()
  for (call in formula_calls) {
    fit <- run_call(call, database$table)
    expect_identical(database$fetched(), one_query(all.vars(call[[2]])))
    expect_identical(answer(fit), answer(run_call(call, data)))
    expect_false(holds_pointer(fit))
  }
})

test_that("the columns of all other arguments come in the same query", {
  database <- local_database()
  frame <- table_study()
  by_site <- ~site
  sizes <- ~size
  older <- quote(x > 25)
  none <- "none"
  cases <- list(
    list(quote(effect_aipw(y ~ d | w, subset = x > 25, weights = size, cluster = by_site)), "x", "size", "site"),
    list(quote(effect_aipw(y ~ d | w, weights = sizes, propensity = plogis(`odd name` / 9))), "size", "odd name"),
    list(quote(effect_aipw(y ~ d | w, subset = eval(older), weights = frame$size)), "x"),
    list(quote(effect_quantile(y ~ d | w, probs = 0.5, blocks = ~g, subset = get("z") == 1)), "g", "z"),
    list(quote(effect_match(y ~ d | w, exact = ~z, caliper = c(x = 9), inference = none)), "z", "x"),
    list(quote(effect_weight(y ~ d | w, propensity = ~score, inference = none)), "score"),
    list(quote(effect_sampled(y ~ d | w, shares = 0.3, focus = ~ I(w > 0)))),
    list(
      quote(effect_sampled(y ~ d | w + z, shares = cbind(expand.grid(d = 0:1, z = 0:1), share = 0.25), strata = ~z)),
      "z"
    ),
    list(
      quote(effect_policy(y ~ d | x | x + w, policy = policy_shift(w = 0.1), arm_covariates = list(treated = ~g))),
      "x", "g"
    ),
    list(quote(effect_bounds(I(y > 22) ~ d | I(w > 0), counts = "x", inference = none)), "x"),
    list(quote(interval_lm(cbind(y - 9, y + 9) ~ d + w, conditional = ~ d + I(w > 0) + z)), "z")
  )
  for (case in cases) {
    call <- case[[1]]
    if (deparse(call[[1]]) %in% c("effect_aipw", "effect_quantile")) call$learner <- learn_glm()
    if (deparse(call[[1]]) %in% c("effect_aipw", "effect_quantile", "effect_policy")) call$repeats <- 1
    call$data <- quote(data)
    fit <- function(data) withr::with_seed(1, suppressMessages(suppressWarnings(eval(call))))
    expect_identical(answer(fit(database$table)), answer(fit(frame)))
    expect_identical(database$fetched(), one_query("y", "d", "w", unlist(case[-1])))
  }
})

test_that("a dot takes all columns but the subtracted, and a query is run by the database", {
  database <- local_database(table_study()[c("y", "d", "x", "w", "id", "site")])
  fit <- quickly(y ~ d | . - id - x + log(x), dplyr::group_by(dplyr::filter(database$table, site > 3), id))
  expect_identical(database$fetched(), one_query("y", "d", "x", "w", "site"))
  expect_identical(coef(fit), coef(quickly(y ~ d | w + site + log(x), subset(table_study(), site > 3))))
  # This column overflows if the database computes it.
  view <- "CREATE VIEW risky AS SELECT *, abs(-9223372036854775807 - id / id) AS bad FROM study"
  DBI::dbExecute(database$connection, view)
  risky <- dplyr::tbl(database$connection, "risky")
  expect_identical(nobs(quickly(y ~ d | x, risky)), 300L)
  expect_error(quickly(y ~ d | bad, risky), "could not be read.*overflow", class = "semicausal_table")
})

test_that("mistakes get the errors that a data frame gets", {
  database <- local_database()
  calls <- expression(
    quickly(y ~ d | scores, data), quickly(a ~ b | e, data), effect_aipw(y ~ d | x, data, subset = sitte > 1),
    effect_aipw(y ~ d | x, data, weights = sizze), effect_aipw(y ~ d | x, data, cluster = site),
    effect_late(y ~ d | x | z, data, blocks = site), effect_weight("y ~ d | x", data),
    effect_match(y ~ d | x, data, exact = ~sitte), predict(quickly(y ~ d | sizes, cbind(frame, sizes = 1:300)), data),
    compare_arms(quickly(y ~ d | x, data), by = ~sitte, data = data)
  )
  frame <- table_study()
  for (call in calls) {
    failure <- function(data) tryCatch(suppressWarnings(eval(call)), semicausal_error = conditionMessage)
    expect_identical(failure(database$table), failure(frame))
  }
  expect_silent(try(effect_aipw(y ~ d | x, database$table, weights = sizze), silent = TRUE))
  expect_error(quickly(y ~ d | scores, database$table), "Did you mean `score`", class = "semicausal_column")
  expect_error(quickly(y ~ d | x, dplyr::filter(database$table, x < 0)), "no rows", class = "semicausal_too_small")
  DBI::dbDisconnect(database$connection)
  expect_error(quickly(y ~ d | x, database$table), "connection may be closed", class = "semicausal_table")
})

test_that("later calls fetch what they need along with the fit's columns", {
  database <- local_database()
  data <- frame <- table_study()
  plain <- effect_aipw(y ~ d | x + id, data, learner = learn_glm(), repeats = 1, seed = 1, cluster = ~site)
  data <- database$table
  fit <- update(plain)
  own <- c("y", "d", "x", "id", "site")
  expect_identical(database$fetched(), one_query(own))
  later <- list(
    list(quote(coef(compare_arms(fit, by = ~g))), "g"), list(quote(coef(project_effect(fit, ~z, data))), "z"),
    list(quote(coef(treatment_rule(fit, ~z, cost = size, seed = 1))), "z", "size"),
    list(quote(tidy(hidden_confounding(fit, benchmark = ~id)))), list(quote(model.frame(fit, data))),
    list(quote(coef(update(fit, . ~ . + z))), "z"), list(quote(augment(fit)), names(frame))
  )
  for (case in later) {
    expect_identical(eval(case[[1]]), eval(case[[1]], list(fit = plain, data = frame)))
    expect_identical(database$fetched(), one_query(union(own, unlist(case[-1]))))
  }
  data <- dplyr::arrange(data, w)
  expect_error(augment(fit), "another order", class = "semicausal_column")
  expect_error(compare_arms(fit, by = ~g), "another order", class = "semicausal_column")
  expect_error(compare_arms(fit, by = ~g, data = data), "another order", class = "semicausal_column")
  DBI::dbDisconnect(database$connection)
  expect_error(augment(fit), "must still be open", class = "semicausal_column")
  expect_identical(augment(fit, frame), augment(plain, frame))
})

test_that("a table that was put into the call does not stay there", {
  database <- local_database()
  fit <- do.call(effect_weight, list(y ~ d | x, database$table, inference = "asymptotic"))
  expect_true(holds_pointer(database$table))
  expect_false(holds_pointer(fit))
  expect_error(update(fit), "Give `data` to `update")
  expect_identical(coef(update(fit, data = database$table)), coef(fit))
})

test_that("new rows and the data of set tests can be tables", {
  database <- local_database()
  frame <- table_study()
  fit <- quickly(y ~ d | x + g, frame)
  line <- run_call(formula_calls$interval_lm, frame)
  fits <- list(fit, project_effect(fit), run_call(formula_calls$kernel_bw, frame))
  uses <- c(
    lapply(fits, function(fit) function(new) predict(fit, new)),
    function(new) bounds(line, new), function(new) confint(line, newdata = new)
  )
  for (use in uses) {
    expect_identical(use(utils::head(database$table, 3)), use(frame[1:3, ]))
    expect_identical(database$fetched(), one_query("x", "g"))
  }
  policy <- run_call(formula_calls$effect_policy, frame)
  expect_identical(mte(policy, 0.5, utils::head(database$table, 1)), mte(policy, 0.5, frame[1, ]))
  expect_identical(database$fetched(), one_query("x", "g"))
  rule <- treatment_rule(fit, cost = 5, seed = 1)
  expect_identical(predict(rule, database$table), predict(rule, frame))
  expect_length(database$fetched(), 1)
  test <- function(data) set_test(function(d) set_interval(d$y, d$high), c(22, 25), data = data, draws = 40, seed = 1)
  expect_identical(test(database$table), test(frame))
  expect_length(database$fetched(), 1)
})

test_that("Arrow tables and Parquet files work, and only the columns used are read", {
  skip_if_not_installed("arrow")
  skip_if_not_installed("dplyr")
  frame <- transform(table_study(), g = factor(g, c("c", "a", "b")))
  folder <- withr::local_tempdir()
  # The second file's `bad` cannot be read as the number that the first declares.
  arrow::write_parquet(cbind(frame[1:150, ], bad = 1), file.path(folder, "1.parquet"))
  arrow::write_parquet(cbind(frame[151:300, ], bad = "text"), file.path(folder, "2.parquet"))
  files <- arrow::open_dataset(folder)
  tables <- list(arrow::arrow_table(frame), arrow::record_batch(frame), files, dplyr::arrange(files, id))
  plain <- effect_weight(y ~ d | x + g, frame, inference = "asymptotic", weights = size, subset = site > 2)
  for (data in tables) {
    expect_named(fetch_columns(data, c("g", "x", "other")), c("x", "g"))
    fit <- update(plain, data = data)
    expect_equal(tidy(fit), tidy(plain))
    expect_false(holds_pointer(fit))
    expect_error(update(fit, . ~ . + scores), "Did you mean `score`", class = "semicausal_column")
  }
  expect_equal(coef(compare_arms(fit, by = ~z)), coef(compare_arms(plain, by = ~z)))
  expect_identical(fetch_columns(files, "x")$x, frame$x)
  expect_identical(fetch_columns(dplyr::arrange(files, dplyr::desc(id)), "x")$x, rev(frame$x))
  expect_identical(fetch_columns(dplyr::arrange(tables[[1]], -id), "x")$x, rev(frame$x))
  expect_error(quickly(y ~ d | bad, files), class = "semicausal_table")
  expect_identical(nobs(quickly(y ~ d | x, dplyr::filter(files, z == 1))), sum(frame$z))
  crossed <- do.call(quickly, list(y ~ d | x + g, tables[[1]]))
  expect_false(holds_pointer(crossed))
  expect_identical(predict(crossed, tables[[2]]), predict(crossed, frame))
  expect_equal(augment(crossed, tables[[1]]), augment(crossed, frame))
})
