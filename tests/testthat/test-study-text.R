# Each gives accented text as some reader leaves it.
encodings <- list(
  declared = identity,
  undeclared = function(text) `Encoding<-`(text, "unknown"),
  latin1 = function(text) iconv(text, "UTF-8", "latin1"),
  undeclared_latin1 = function(text) `Encoding<-`(iconv(text, "UTF-8", "latin1"), "unknown"),
  misdeclared = function(text) `Encoding<-`(iconv(text, "UTF-8", "latin1"), "UTF-8"),
  bytes = function(text) `Encoding<-`(text, "bytes")
)

accented <- function(encode, as_factor = FALSE) {
  data <- common_study()
  text <- function(labels, codes) {
    if (as_factor) structure(as.integer(codes), levels = encode(labels), class = "factor") else encode(labels)[codes]
  }
  data$arm <- text(c("contr\u00f4le", "trait\u00e9"), data$d + 1)
  data$offer <- text(c("n\u00e3o", "s\u00ed"), data$z + 1)
  data$g <- text(c("a\u00f1o", "b\u00e9", "c\u00e0"), data$g)
  data$town <- text(paste("S\u00e3o", 20:60), data$x - 19)
  data
}

in_every_role <- function(data) {
  treated <- "trait\u00e9"
  weighted <- effect_weight(y ~ arm | w + g, data, inference = "asymptotic", treated = treated, cluster = ~town)
  shares <- data.frame(arm = unique(data$arm), offer = rep(unique(data$offer), each = 2), share = 0.25)
  list(
    tidy(weighted), balance(weighted), tidy(compare_arms(weighted, by = ~offer, data = data)),
    tidy(effect_bounds(cured ~ arm | offer, data, treated = treated, draws = 19, seed = 1)),
    tidy(effect_match(y ~ arm | w, data, inference = "none", treated = treated, exact = ~g)),
    tidy(effect_sampled(y ~ arm | g, data, shares, strata = ~offer, treated = treated)),
    predict(kernel_bw(y ~ g, data, starts = 1), data[1:5, ]),
    bounds(interval_lm(cbind(y, high) ~ g, data, subset = data$offer == "s\u00ed", inference = "none"), data[1:5, ]),
    decon_cdf(data$y, id = data$town, band = "none", rounding = 0)$table
  )
}

test_that("text in any encoding works in every role", {
  skip_if_quick()
  skip_if_not(l10n_info()$`UTF-8`)
  quietly <- function(data) suppressMessages(suppressWarnings(in_every_role(data), classes = "semicausal_warning"))
  expected <- quietly(accented(identity))
  for (name in names(encodings)) {
    for (as_factor in c(FALSE, TRUE)) {
      expect_equal(quietly(accented(encodings[[name]], as_factor)), expected, label = name)
    }
  }
})

test_that("value labels, names and mixed encodings are repaired", {
  skip_if_not(l10n_info()$`UTF-8`)
  data <- common_study()
  data$d <- structure(data$d, labels = stats::setNames(0:1, encodings$misdeclared(c("non", "trait\u00e9"))))
  names(data)[4] <- encodings$undeclared_latin1("\u00e2ge")
  fit <- effect_weight(y ~ d | ., data[c(4, 5, 6)], inference = "none", treated = "trait\u00e9")
  expect_identical(c(fit$treatment$treated, names(fit$covariates)), c("trait\u00e9", "\u00e2ge"))
  mixed <- vapply(encodings, function(encode) encode("S\u00e3o"), "")
  expect_identical(levels(as_used_factor(unname(mixed))), "S\u00e3o")
})

test_that("a padded label is found if no other is like it", {
  weigh <- function(labels, ...) {
    effect_weight(y ~ arm | w, transform(common_study(), arm = labels[d + 1]), inference = "none", ...)
  }
  expect_identical(coef(weigh(c(" no", " yes"), treated = "yes")), coef(weigh(c("no", "yes"), treated = "yes ")))
  expect_warning(
    expect_error(weigh(c(" yes", "yes "), treated = "yes"), "must be a value of `arm`"), "differ only by case or spaces"
  )
})

test_that("long integer ids stay distinct in every role", {
  skip_if_not_installed("bit64")
  data <- transform(common_study(), short = rep(1:60, 5))
  data$long <- bit64::as.integer64("10000000000000000") + data$short
  data$pair <- bit64::as.integer64("10000000000000000") + data$z
  weigh <- function(...) effect_weight(y ~ d | w, data, inference = "asymptotic", ...)
  expect_equal(vcov(weigh(cluster = ~long)), vcov(weigh(cluster = ~short)))
  expect_equal(vcov(weigh(cluster = ~ factor(long))), vcov(weigh(cluster = ~short)))
  expect_identical(nobs(weigh(subset = long != long[1])), 295L)
  expect_identical(tidy(compare_arms(weigh(), by = ~pair))$group, c("10000000000000000", "10000000000000001"))
  match <- function(exact) coef(effect_match(y ~ d | w, data, inference = "none", exact = exact))
  expect_identical(match(~pair), match(~z))
  expect_equal(
    decon_cdf(data$w + data$short, id = data$long, band = "none")$table,
    decon_cdf(data$w + data$short, id = data$short, band = "none")$table
  )
  expect_warning(weigh(cluster = ~ I(1e17 + 16 * short)), "Read that column as text")
  expect_identical(nlevels(as_used_factor(4e15 + 1:3)), 3L)
})

days <- as.Date("2020-01-01") + 1:300

for (name in names(formula_calls)) {
  call <- formula_calls[[name]]
  outcome <- if (name == "effect_bounds") "cured" else "y"

  test_that(paste(name, "gives `subset` the cleaned columns"), {
    data <- common_study()
    data$age <- structure(replace(data$x, 1:20, 999), na_values = 999)
    expect_message(fit <- run_call(call, data, subset = quote(age > 0)), "Dropped 20 rows for which `subset`")
    expect_identical(fit$rows, 21:300)
  })

  test_that(paste(name, "says why a column is missing"), {
    data <- common_study()[c("g", "x", "z", "d", "y", "high", "cured")]
    through_file <- function(write, ..., title = NULL) {
      read.csv(text = c(title, capture.output(write(data, row.names = FALSE))), ...)
    }
    causes <- list(
      "Did you mean `(Y|CURED)`" = stats::setNames(data, toupper(names(data))),
      "`sep = \";\"`, or with `read.csv2" = through_file(write.csv2),
      "`skip = 1`" = through_file(write.csv, title = "Table 1,,,,,,"),
      "`header = TRUE`" = through_file(write.csv, header = FALSE),
      "class lm, and not a data frame" = structure(list(rank = 1), class = "lm"),
      "several imputed data sets" = structure(list(data = data), class = "mids"),
      "names a file" = "study.csv",
      "Its columns are `a`" = data.frame(a = 1:3)
    )
    for (cause in names(causes)) expect_error(run_call(call, causes[[cause]]), cause, class = "semicausal_error")
    expect_error(run_call(call, subset = quote(hihg > 0)), "`subset`.*Did you mean `high`")
  })

  test_that(paste(name, "calls dates dates"), {
    with_text <- function(column, values) run_call(call, replace(common_study(), column, list(values)))
    for (format in c("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%Y-%m-%d 08:30:00")) {
      expect_error(with_text(outcome, format(days, format)), "dates that were read as text.*as.Date")
      if (name != "effect_bounds") expect_error(with_text("x", format(days, format)), "`x` holds dates")
    }
  })

  if (name == "effect_bounds") next
  test_that(paste(name, "refuses a formula that expands too far"), {
    data <- cbind(common_study(), a = gl(40, 1, 300), b = gl(41, 1, 300), c = gl(43, 1, 300), matrix(sin(1:12000), 300))
    in_place_of_g <- function(term) do.call(substitute, list(call, list(g = term)))
    expect_error(run_call(in_place_of_g(quote((.)^10)), data), "expands to about", class = "semicausal_too_large")
    # A kernel needs no columns for an interaction.
    if (!name %in% c("kernel_bw", "effect_kernel", "effect_sampled")) {
      expect_error(run_call(in_place_of_g(quote(a * b * c)), data), "`a:b:c` expands to 65,520 columns")
    }
  })
}

test_that("many days as categories draw a warning, and other arguments find their cause", {
  data <- transform(common_study(), day = format(days[1:12]))
  weigh <- function(...) effect_weight(data = data, inference = "none", ...)
  expect_warning(weigh(y ~ d | day), "each of its 12 days is a category")
  expect_silent(weigh(y ~ d | factor(day)))
  expect_error(weigh(y ~ d | w, weights = High), "Did you mean `high`")
  expect_error(weigh(y ~ d | w, cluster = ~X), "Did you mean `x`")
  expect_error(predict(kernel_bw(y ~ w, data, starts = 1), data.frame(W = 1)), "Did you mean `W`")
  expect_error(decon_cdf(data$day, error_normal(1)), "holds dates")
  expect_silent(effect_weight(y ~ d | . - y, data[c("y", "d", "w")], inference = "none"))
  crossed <- suppressWarnings(effect_weight(y ~ d | .^2 - y, data[c("y", "d", "w", "x")], inference = "none"))
  expect_identical(deparse1(formula(crossed)), "y ~ d | w + x + w:x")
})

test_that("missing-value codes and long integers mean the same however they are reached", {
  data <- common_study()
  data$age <- age <- structure(replace(data$x, 1:20, 999), na_values = 999)
  nested <- list(inner = data)
  used <- function(...) nobs(suppressMessages(effect_weight(y ~ d | g, data, inference = "none", ...)))
  expect_identical(used(subset = data[["age"]] > 0), 280L)
  expect_identical(used(subset = nested$inner$age > 0), 280L)
  expect_identical(used(subset = data[, "x"] > 0), 300L)
  outside <- age
  expect_message(effect_weight(y ~ d | w, data, inference = "none", weights = 2 * outside), "Dropped 20 rows")
  expect_warning(used(subset = !age %in% 999), "declares as missing")
  skip_if_not_installed("bit64")
  data$k <- bit64::as.integer64(1e5) * (1L + data$z)
  for (subset in expression(as.character(k) == "100000", k %in% bit64::as.integer64(1e5), k %in% 1e5, k < 100000.5)) {
    expect_identical(do.call(used, list(subset = subset)), sum(data$z == 0))
  }
})

test_that("a labelled instrument is set by its code or its label", {
  data <- common_study()
  offered <- function(value) {
    fit <- suppressWarnings(effect_policy(y ~ d | x | x + w + z, data, policy_set(z = value), repeats = 1, seed = 1))
    unname(coef(fit))
  }
  expected <- offered(1)
  data$z <- structure(data$z, labels = c(no = 0, yes = 1))
  expect_equal(c(offered(1), offered("yes")), rep(expected, 2))
})
