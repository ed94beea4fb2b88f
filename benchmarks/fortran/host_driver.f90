!> A host model in miniature, in the library's precision. Arrays are (cell, moment).
module host_driver
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int
  use warmrain, only: warmrain_init_scheme, warmrain_message_length, warmrain_scheme_t, &
                      warmrain_step, warmrain_tendencies, wp => warmrain_wp
  implicit none
  private
  public :: host_init, host_rates, host_step

  integer, parameter :: moments = 4   !< nc, nr, qc and qr
  integer, parameter :: chunk = 2048  !< cells that a thread takes at a time
  type(warmrain_scheme_t) :: scheme

contains

  function host_init(length, letters) result(status) bind(c)
    integer(c_int), value, intent(in) :: length
    character(kind=c_char), intent(in) :: letters(length)
    integer(c_int) :: status
    character(len=length) :: name
    character(len=warmrain_message_length) :: message

    name = transfer(letters, name)
    call warmrain_init_scheme(scheme, name, status, message)
  end function host_init

  function host_rates(n, density, y, rates) result(status) bind(c)
    integer(c_int), value, intent(in) :: n
    real(wp), intent(in) :: density(n), y(n, moments)
    real(wp), intent(out) :: rates(n, moments)
    integer(c_int) :: status
    character(len=warmrain_message_length) :: message

    call warmrain_tendencies(scheme, density, y(:, 1), y(:, 2), y(:, 3), y(:, 4), rates(:, 1), &
                             rates(:, 2), rates(:, 3), rates(:, 4), status, message)
  end function host_rates

  function host_step(n, threads, dt, density, before, y) result(worst) bind(c)
    integer(c_int), value, intent(in) :: n, threads
    real(c_double), value, intent(in) :: dt  !< [s]
    real(wp), intent(in) :: density(n), before(n, moments)
    real(wp), intent(out) :: y(n, moments)
    integer(c_int) :: worst
    character(len=warmrain_message_length) :: message
    integer :: i, j, status

    worst = 0
    !$omp parallel do num_threads(threads) schedule(dynamic) private(j, status, message) &
    !$omp reduction(max:worst)
    do i = 1, n, chunk
      j = min(i + chunk - 1, n)
      y(i:j, :) = before(i:j, :)
      call warmrain_step(scheme, real(dt, wp), density(i:j), y(i:j, 1), y(i:j, 2), y(i:j, 3), &
                         y(i:j, 4), status, message)
      worst = max(worst, status)
    end do
    !$omp end parallel do
  end function host_step
end module host_driver
