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
!> With the rates frozen, a step is one sweep down the column for each moment. It is positive and
!> conservative for a step of any length. This module knows nothing of any scheme.
module warmrain_column_solver
  use warmrain_kinds, only: wp
  use warmrain_layers, only: layers_t
  use warmrain_processes, only: process_t
  implicit none
  private
  public :: allocate_rates, allocate_swept, sweep, average_rates, find_amounts

  !> The two ways in which a sweep can solve a layer; see find_shares.
  integer, parameter, public :: exponential = 1, backward_euler = 2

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

  !> What a sweep finds.
  type, public :: swept_t
    real(wp), allocatable :: y(:, :)  !< (layer, moment), at the end of the step
    real(wp), allocatable :: mean(:, :)    !< over the step. The rates multiply these.
    real(wp), allocatable :: fallen(:, :)  !< (moment, column), on the ground [m-2], [kg m-2]
  end type swept_t

  !> The columns of the array `work`, which the caller lends to a sweep. find_shares and pass_down
  !> say what each holds.
  integer, parameter :: gain = 1, loss = 2, kept = 3, between = 4, lasting = 5, own = 6, &
                        passed = 7, entering = 8
  integer, parameter, public :: sweep_work = entering

contains

  pure subroutine allocate_rates(layer_count, moments, processes, rates)
    integer, intent(in) :: layer_count, moments, processes
    type(rates_t), intent(out) :: rates

    allocate (rates%fall(layer_count, moments), source=0.0_wp)
    allocate (rates%process(layer_count, processes))
  end subroutine allocate_rates

  pure subroutine allocate_swept(layer_count, moments, columns, swept)
    integer, intent(in) :: layer_count, moments, columns
    type(swept_t), intent(out) :: swept

    allocate (swept%y(layer_count, moments), swept%mean(layer_count, moments))
    allocate (swept%fallen(moments, columns), source=0.0_wp)
  end subroutine allocate_swept

  !> The moments after a step from y. Each column has its own length of step.
  !>
  !> A gain is in proportion to the mean of its source, if that has been swept already. If not, as
  !> when breakup multiplies the raindrops, it is in proportion to the best estimate so far.
  pure subroutine sweep(method, system, layers, h, rates, y, estimate, after, work)
    integer, intent(in) :: method
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: h(:)  !< the step of each layer's column [s]
    type(rates_t), intent(in) :: rates
    real(wp), intent(in), contiguous :: y(:, :), estimate(:, :)  !< (layer, moment)
    type(swept_t), intent(inout) :: after
    real(wp), intent(inout), contiguous :: work(:, :)  !< (layer, sweep_work)
    integer :: n, i, j, m, p

    n = layers%count
    do i = 1, size(system%moments)
      m = system%moments(i)
      work(:n, gain) = 0
      if (system%falls(m)) work(:n, loss) = rates%fall(:n, m)
      do j = 1, size(system%processes)
        p = system%processes(j)
        associate (source => system%table(p)%source)
          if (source == m .and. system%table(p)%depletes_source) then
            call add(n, rates%process(:, p), work(:, loss))
          else if (system%table(p)%recipient /= m) then
            cycle
          else if (is_implicit(system, p)) then
            call add_gain(n, h, rates%process(:, p), after%mean(:, source), work(:, gain))
          else
            call add_gain(n, h, rates%process(:, p), estimate(:, source), work(:, gain))
          end if
        end associate
      end do
      if (.not. system%falls(m)) then
        after%y(:n, m) = y(:n, m) + work(:n, gain)
        cycle
      end if
      call find_shares(method, n, h, layers%air, rates%fall(:, m), work(:, loss), y(:, m), &
                       work(:, gain), work(:, kept), work(:, between), work(:, lasting), &
                       work(:, own), work(:, passed))
      call pass_down(layers, h, system%inflow(m), work(:, own), work(:, passed), &
                     work(:, entering), after%fallen(m, :))
      call find_new_values(method, n, layers%per_air, y(:, m), work(:, gain), work(:, entering), &
                           work(:, kept), work(:, between), work(:, lasting), after%y(:, m), &
                           after%mean(:, m))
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

  !> A layer starts with y, and gets a steady supply S from its gains and from the layer above. Then
  !>
  !>     its value at the end = kept y + between S
  !>     its mean value       = between y + lasting S
  !>
  !> Write z for the step times the rate of loss. The exact shares are kept = exp(-z), between =
  !> (1 - kept)/z and lasting = (1 - between)/z, and `exponential` takes those with a cubic series
  !> for exp(z). In `backward_euler`, all three are 1/(1 + z), so it sets `kept` alone.
  pure subroutine find_shares(method, n, h, air, fall, loss, y, gain, kept, between, lasting, own, &
                              passed)
    integer, intent(in) :: method, n
    real(wp), intent(in) :: h(n), air(n), fall(n), y(n), gain(n)
    real(wp), intent(in) :: loss(n)     !< by the fall and all processes together [s-1]
    real(wp), intent(inout) :: kept(n), between(n), lasting(n)
    real(wp), intent(out) :: own(n)     !< what it passes down of y and its gain [m-2], [kg m-2]
    real(wp), intent(out) :: passed(n)  !< the share that it passes down of what enters
    real(wp), parameter :: largest_z = 1.0e5_wp  !< in the series, so that it cannot overflow
    real(wp) :: z, rest, series
    integer :: i

    if (method == backward_euler) then
      do i = 1, n
        kept(i) = 1/(1 + h(i)*loss(i))
        passed(i) = (h(i)*fall(i))*kept(i)
        own(i) = passed(i)*(air(i)*(y(i) + gain(i)))
      end do
      return
    end if
    do i = 1, n
      z = min(h(i)*loss(i), largest_z)
      rest = 0.5_wp + z*(1.0_wp/6)
      series = 1 + z*rest  ! (exp(z) - 1)/z
      kept(i) = 1/(1 + (h(i)*loss(i))*series)
      between(i) = series*kept(i)
      lasting(i) = (series - rest)*kept(i)
      own(i) = (h(i)*fall(i))*(air(i)*(between(i)*y(i) + lasting(i)*gain(i)))
      passed(i) = (h(i)*fall(i))*lasting(i)
    end do
  end subroutine find_shares

  pure subroutine find_new_values(method, n, per_air, y, gain, entering, kept, between, lasting, &
                                  next, mean)
    integer, intent(in) :: method, n
    real(wp), intent(in) :: per_air(n), y(n), gain(n), entering(n), kept(n), between(n), lasting(n)
    real(wp), intent(out) :: next(n), mean(n)
    real(wp) :: supply
    integer :: i

    if (method == backward_euler) then
      do i = 1, n
        next(i) = kept(i)*((y(i) + gain(i)) + entering(i)*per_air(i))
        mean(i) = next(i)
      end do
      return
    end if
    do i = 1, n
      supply = gain(i) + entering(i)*per_air(i)
      next(i) = kept(i)*y(i) + between(i)*supply
      mean(i) = between(i)*y(i) + lasting(i)*supply
    end do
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

  !> The rates for a step's second sweep, from those at its start and at its predicted end.
  !>
  !> The second sweep should move the mean of what would be moved at the start and at that end. It
  !> multiplies each rate by a new value, so the mean is divided by the predicted one. That is
  !> Patankar's weighting, which keeps the result positive.
  pure subroutine average_rates(system, n, at_start, at_end, y, predicted, rates, ratio)
    type(system_t), intent(in) :: system
    integer, intent(in) :: n  !< the number of layers
    type(rates_t), intent(in) :: at_start, at_end
    real(wp), intent(in), contiguous :: y(:, :), predicted(:, :)  !< (layer, moment)
    type(rates_t), intent(inout) :: rates
    real(wp), intent(out) :: ratio(n)  !< work space
    integer :: i, j, m, p

    do i = 1, size(system%moments)
      m = system%moments(i)
      if (.not. system%falls(m)) cycle
      ratio = y(:n, m)/max(predicted(:n, m), tiny(ratio))
      call average(at_start%fall(:, m), at_end%fall(:, m), rates%fall(:, m))
      do j = 1, size(system%processes)
        p = system%processes(j)
        if (system%table(p)%source /= m) cycle
        call average(at_start%process(:, p), at_end%process(:, p), rates%process(:, p))
      end do
    end do
  contains
    pure subroutine average(first, last, rate)
      real(wp), intent(in) :: first(n), last(n)
      real(wp), intent(out) :: rate(n)

      rate = 0.5_wp*(last + first*ratio)
    end subroutine average
  end subroutine average_rates

  !> What the sweep with these arguments moved.
  pure subroutine find_amounts(system, layers, h, rates, estimate, mean, leaving, moved)
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: h(:), estimate(:, :), mean(:, :)
    type(rates_t), intent(in) :: rates
    !> (layer, moment), through the lower face [m-2], [kg m-2]
    real(wp), intent(inout), contiguous :: leaving(:, :)
    real(wp), intent(inout), contiguous :: moved(:, :)  !< (layer, process) [kg-1], [kg kg-1]
    integer :: n, i, m, p

    n = layers%count
    do i = 1, size(system%moments)
      m = system%moments(i)
      if (.not. system%falls(m)) cycle
      leaving(:n, m) = (h(:n)*rates%fall(:n, m))*(layers%air(:n)*mean(:n, m))
    end do
    do i = 1, size(system%processes)
      p = system%processes(i)
      if (is_implicit(system, p)) then
        moved(:n, p) = (h(:n)*rates%process(:n, p))*mean(:n, system%table(p)%source)
      else
        moved(:n, p) = (h(:n)*rates%process(:n, p))*estimate(:n, system%table(p)%source)
      end if
    end do
  end subroutine find_amounts
end module warmrain_column_solver
