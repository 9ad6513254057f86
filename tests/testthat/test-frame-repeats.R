fit_rows <- function(formula, data, ...) effect_aipw(formula, data, learner = learn_glm(), repeats = 1, seed = 1, ...)

test_that("copies of rows are counted, unless they are declared as clusters", {
  data <- transform(mixed_study(300), id = 1:300)[withr::with_seed(1, sample(300, replace = TRUE)), ]
  expect_warning(
    fit_rows(y ~ d | x + group, data), paste(sum(duplicated(data$id)), "of 300 rows are exact copies.*`cluster`"),
    class = "semicausal_repeated_rows"
  )
  expect_silent(fit_rows(y ~ d | x + group, data, cluster = ~id))
})

test_that("data that are merely discrete, rounded or often zero raise no alarm", {
  data <- mixed_study(2000)
  for (digits in 0:5) expect_silent(fit_rows(x > 0 ~ d | round(y, digits), data))
  expect_silent(fit_rows(pmax(y - 1, 0) ~ d | group + grade, data))
  expect_silent(fit_rows(re78 ~ trt | ., study_data("nsw")))
  expect_silent(fit_rows(death ~ rhc | sex + age, study_data("rhc")))
})
