!> The equations of columns, for any moments and processes, and their implicit solution.
!>
!> In layer k, whose air has the mass A(k), each moment y obeys
!>
!>     dy(k)/dt = gains - (losses + fall(k)) y(k) + fall(k - 1) y(k - 1) A(k - 1)/A(k)
!>
!> Here `fall` is the share of the moment that leaves through the layer's lower face in a second.
!> Each process goes at a rate times its source moment, and warmrain_processes says which moment
!> loses that and which gains it.
!>
!> With the rates frozen, a backward Euler step is one sweep down the column for each moment. It is
!> positive and conservative for a step of any length. This module knows nothing of any scheme.
module warmrain_column_solver
  use warmrain_kinds, only: wp
  use warmrain_layers, only: layers_t
  use warmrain_processes, only: process_t
  implicit none
  private
  public :: sweep, sweep_fall, average_rates, find_amounts

  !> What is to be solved.
  type, public :: system_t
    !> The moments that change, in the order of their sweeps. Where a process moves something from
    !> one moment to another, its source must come first.
    integer, allocatable :: moments(:)
    logical, allocatable :: falls(:)  !< by moment; one that does not fall is no process's source
    type(process_t), allocatable :: table(:)  !< describes every process
    integer, allocatable :: processes(:)      !< those of the table that act
    !> Of each moment, into the top of every column [m-2 s-1], [kg m-2 s-1]
    real(wp), allocatable :: inflow(:)
  end type system_t

  type, public :: rates_t
    real(wp), allocatable :: fall(:, :)     !< (layer, moment) [s-1]
    real(wp), allocatable :: process(:, :)  !< (layer, process), per second and unit of its source
  end type rates_t

  !> The columns of the array `work`, which the caller lends to a sweep. find_shares and pass_down
  !> say what each holds.
  integer, parameter :: supply = 1, loss = 2, kept = 3, own = 4, passed = 5, entering = 6
  integer, parameter, public :: sweep_work = entering

contains

  !> The moments after a backward Euler step. Each column has its own length of step.
  !>
  !> A gain is in proportion to the new value of its source, if that has been swept already. If not,
  !> as when breakup multiplies the raindrops, it is in proportion to the best estimate so far.
  pure subroutine sweep(system, layers, h, rates, y, estimate, next, fallen, work)
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: h(:)  !< the step of each layer's column [s]
    type(rates_t), intent(in) :: rates
    real(wp), intent(in), contiguous :: y(:, :), estimate(:, :)  !< (layer, moment)
    real(wp), intent(inout), contiguous :: next(:, :)
    real(wp), intent(inout), contiguous :: fallen(:, :)  !< (moment, column) [m-2], [kg m-2]
    real(wp), intent(inout), contiguous :: work(:, :)    !< (layer, sweep_work)
    integer :: n, i, j, m, p

    n = layers%count
    do i = 1, size(system%moments)
      m = system%moments(i)
      work(:n, supply) = y(:n, m)
      if (system%falls(m)) work(:n, loss) = rates%fall(:n, m)
      do j = 1, size(system%processes)
        p = system%processes(j)
        associate (source => system%table(p)%source)
          if (source == m .and. system%table(p)%depletes_source) then
            call add(n, rates%process(:, p), work(:, loss))
          else if (system%table(p)%recipient /= m) then
            cycle
          else if (is_implicit(system, p)) then
            call add_gain(n, h, rates%process(:, p), next(:, source), work(:, supply))
          else
            call add_gain(n, h, rates%process(:, p), estimate(:, source), work(:, supply))
          end if
        end associate
      end do
      if (.not. system%falls(m)) then
        next(:n, m) = work(:n, supply)
        cycle
      end if
      call find_shares(n, h, layers%air, rates%fall(:, m), work(:, loss), work(:, supply), &
                       work(:, kept), work(:, own), work(:, passed))
      call pass_down(layers, h, system%inflow(m), work(:, own), work(:, passed), &
                     work(:, entering), fallen(m, :))
      call find_new_values(n, layers%per_air, work(:, supply), work(:, entering), work(:, kept), &
                           next(:, m))
    end do
  end subroutine sweep

  !> Whether a sweep takes process p in proportion to the new value of its source.
  pure function is_implicit(system, p) result(implicit)
    type(system_t), intent(in) :: system
    integer, intent(in) :: p
    logical :: implicit
    integer :: i  ! the place, among the sweeps, of the earlier of its source and its recipient

    associate (process => system%table(p))
      do i = 1, size(system%moments) - 1
        if (system%moments(i) == process%recipient .or. system%moments(i) == process%source) exit
      end do
      implicit = process%depletes_source .or. system%moments(i) /= process%recipient
    end associate
  end function is_implicit

  ! The loops below take plain arrays, so that the compiler knows that they do not overlap.

  pure subroutine add(n, rate, total)
    integer, intent(in) :: n
    real(wp), intent(in) :: rate(n)
    real(wp), intent(inout) :: total(n)

    total = total + rate
  end subroutine add

  pure subroutine add_gain(n, h, rate, source, total)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), rate(n), source(n)
    real(wp), intent(inout) :: total(n)

    total = total + (h*rate)*source
  end subroutine add_gain

  !> Of all that a layer starts with, gains or receives from above, it keeps the share `kept` and
  !> passes the share `passed` down. The processes take the rest.
  pure subroutine find_shares(n, h, air, fall, loss, supply, kept, own, passed)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), air(n), fall(n)
    real(wp), intent(in) :: loss(n)    !< by the fall and all processes together [s-1]
    real(wp), intent(in) :: supply(n)  !< the moment at the start, with its gains
    real(wp), intent(out) :: kept(n), passed(n)
    real(wp), intent(out) :: own(n)    !< what it passes down of that supply [m-2], [kg m-2]
    integer :: i

    do i = 1, n
      kept(i) = 1/(1 + h(i)*loss(i))
      passed(i) = (h(i)*fall(i))*kept(i)
      own(i) = passed(i)*(air(i)*supply(i))
    end do
  end subroutine find_shares

  pure subroutine find_new_values(n, per_air, supply, entering, kept, next)
    integer, intent(in) :: n
    real(wp), intent(in) :: per_air(n), supply(n), entering(n), kept(n)
    real(wp), intent(out) :: next(n)

    next = (supply + entering*per_air)*kept
  end subroutine find_new_values

  !> What enters each layer from above, by entering(k + 1) = own(k) + passed(k) entering(k).
  !> Each layer must wait for the one above. To shorten the waiting, four layers at a time are first
  !> merged into one with the same effect.
  pure subroutine pass_down(layers, h, inflow, own, passed, entering, fallen)
    type(layers_t), intent(in) :: layers
    real(wp), intent(in) :: h(*), inflow, own(*), passed(*)
    real(wp), intent(inout) :: entering(*)  !< [m-2], [kg m-2]
    real(wp), intent(inout) :: fallen(:)    !< what leaves each column's last layer
    real(wp) :: through, upper_own, upper_passed, lower_own, lower_passed
    integer :: c, k, rest

    do c = 1, layers%columns
      through = h(layers%top(c))*inflow
      do k = layers%top(c), layers%bottom(c) - 3, 4
        upper_own = own(k + 1) + passed(k + 1)*own(k)
        upper_passed = passed(k + 1)*passed(k)
        lower_own = own(k + 3) + passed(k + 3)*own(k + 2)
        lower_passed = passed(k + 3)*passed(k + 2)
        entering(k) = through
        entering(k + 1) = own(k) + passed(k)*through
        entering(k + 2) = upper_own + upper_passed*through
        entering(k + 3) = own(k + 2) + passed(k + 2)*entering(k + 2)
        through = (lower_own + lower_passed*upper_own) + (lower_passed*upper_passed)*through
      end do
      do rest = k, layers%bottom(c)
        entering(rest) = through
        through = own(rest) + passed(rest)*through
      end do
      fallen(c) = through
    end do
  end subroutine pass_down

  !> Turns the rates at the predicted end of a step into those for its second sweep.
  !>
  !> The second sweep should move the mean of what would be moved at the start and at that end. It
  !> multiplies each rate by a new value, so the mean is divided by the predicted one. That is
  !> Patankar's weighting, which keeps the result positive.
  pure subroutine average_rates(system, n, at_start, y, predicted, rates, ratio)
    type(system_t), intent(in) :: system
    integer, intent(in) :: n  !< the number of layers
    type(rates_t), intent(in) :: at_start
    real(wp), intent(in), contiguous :: y(:, :), predicted(:, :)  !< (layer, moment)
    type(rates_t), intent(inout) :: rates
    real(wp), intent(out) :: ratio(n)  !< work space
    integer :: i, j, m, p

    do i = 1, size(system%moments)
      m = system%moments(i)
      if (.not. system%falls(m)) cycle
      ratio = y(:n, m)/max(predicted(:n, m), tiny(ratio))
      call average(at_start%fall(:, m), rates%fall(:, m))
      do j = 1, size(system%processes)
        p = system%processes(j)
        if (system%table(p)%source == m) call average(at_start%process(:, p), rates%process(:, p))
      end do
    end do
  contains
    pure subroutine average(first, rate)
      real(wp), intent(in) :: first(n)
      real(wp), intent(inout) :: rate(n)

      rate = 0.5_wp*(rate + first*ratio)
    end subroutine average
  end subroutine average_rates

  !> What the sweep with these arguments moved.
  pure subroutine find_amounts(system, layers, h, rates, estimate, next, leaving, moved)
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: h(:), estimate(:, :), next(:, :)
    type(rates_t), intent(in) :: rates
    !> (layer, moment), through the lower face [m-2], [kg m-2]
    real(wp), intent(inout), contiguous :: leaving(:, :)
    real(wp), intent(inout), contiguous :: moved(:, :)  !< (layer, process) [kg-1], [kg kg-1]
    integer :: n, i, m, p

    n = layers%count
    do i = 1, size(system%moments)
      m = system%moments(i)
      if (.not. system%falls(m)) cycle
      leaving(:n, m) = (h(:n)*rates%fall(:n, m))*(layers%air(:n)*next(:n, m))
    end do
    do i = 1, size(system%processes)
      p = system%processes(i)
      if (is_implicit(system, p)) then
        moved(:n, p) = (h(:n)*rates%process(:n, p))*next(:n, system%table(p)%source)
      else
        moved(:n, p) = (h(:n)*rates%process(:n, p))*estimate(:n, system%table(p)%source)
      end if
    end do
  end subroutine find_amounts

  !> The fall alone in one sweep, for Courant numbers z up to about 1.
  !>
  !> Each layer is solved as if its supply from above were steady. It then keeps exp(-z) of what it
  !> starts with, and (1 - exp(-z))/z of what enters. A cubic series stands for exp(z).
  pure subroutine sweep_fall(system, layers, h, rates, y, next, fallen, work, leaving)
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: h(:), y(:, :)
    type(rates_t), intent(in) :: rates
    real(wp), intent(inout), contiguous :: next(:, :), fallen(:, :), work(:, :)
    real(wp), intent(inout), contiguous, optional :: leaving(:, :)  !< as in find_amounts
    integer, parameter :: series = loss  ! a column of `work` that is free here
    integer :: n, i, m

    n = layers%count
    do i = 1, size(system%moments)
      m = system%moments(i)
      call find_exact_shares(layers%air, rates%fall(:, m), y(:, m), work(:, series), &
                             work(:, kept), work(:, own), work(:, passed))
      call pass_down(layers, h, system%inflow(m), work(:, own), work(:, passed), &
                     work(:, entering), fallen(m, :))
      if (present(leaving)) leaving(:n, m) = work(:n, own) + work(:n, passed)*work(:n, entering)
      next(:n, m) = (y(:n, m) + work(:n, series)*(work(:n, entering)*layers%per_air(:n))) &
                    *work(:n, kept)
    end do
  contains
    pure subroutine find_exact_shares(air, fall, start, series, kept, own, passed)
      real(wp), intent(in) :: air(n), fall(n), start(n)
      real(wp), intent(out) :: series(n)  !< (exp(z) - 1)/z
      real(wp), intent(out) :: kept(n), own(n), passed(n)
      real(wp) :: z
      integer :: k

      do k = 1, n
        ! The bound prevents an overflow in a column whose result will be rejected anyway.
        z = min(h(k)*fall(k), 1.0e3_wp)
        series(k) = 1 + z*(0.5_wp + z*(1.0_wp/6))
        kept(k) = 1/(1 + z*series(k))
        own(k) = (z*kept(k))*(series(k)*(air(k)*start(k)))
        ! This is 1 - series*kept, without the cancellation.
        passed(k) = (z*kept(k))*(series(k) - 0.5_wp - z*(1.0_wp/6))
      end do
    end subroutine find_exact_shares
  end subroutine sweep_fall
end module warmrain_column_solver
