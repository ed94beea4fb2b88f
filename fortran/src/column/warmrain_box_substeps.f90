!> Advances a block of closed boxes with third moments, each in sub-steps of its own.
!>
!> A box is a column of one layer from which nothing falls. So a sub-step is the column's two
!> sweeps, and the work goes in rounds, as in warmrain_column_substeps. No box's arithmetic involves
!> another's.
module warmrain_box_substeps
  use warmrain_batches, only: batch_t, start_batch, take_lanes
  use warmrain_cells, only: lanes, no_water
  use warmrain_coefficients, only: coefficients_t
  use warmrain_column_error, only: relative_difference
  use warmrain_column_rates, only: system_of
  use warmrain_column_solver, only: allocate_rates, allocate_swept, average_rates, backward_euler, &
                                    exponential, find_amounts, rates_t, sweep, sweep_work, &
                                    swept_t, system_t
  use warmrain_column_sweeps, only: limit_drop_size
  use warmrain_kinds, only: wp
  use warmrain_layers, only: allocate_layers, layers_t
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, water_of
  use warmrain_processes, only: all_processes
  use warmrain_rate_equations, only: evaluate_moments, specific_rates
  use warmrain_schemes, only: scheme_t
  use warmrain_screening, only: scan_t
  use warmrain_step_error, only: typical_accretion
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_boxes, advance_boxes

  !> The weight in the error of each moment's relative difference between the two sweeps. They are
  !> empirical, and give the accuracy that the manual states.
  real(wp), parameter :: weights(moment_count) = [0.5_wp, 2.0_wp, 3.0_wp, 8.0_wp, 4.0_wp, 1.0_wp]
  !> Rain that is a smaller share of the water than this needs less relative accuracy.
  real(wp), parameter :: trace_of_rain = 1.0e-9_wp
  !> The shortest sub-step allowed is accepted whatever its error. It starts at this share of the
  !> host's step, and grows by this factor in each round. So a box ends within about 12,000 rounds.
  real(wp), parameter :: first_shortest = 1.0e-8_wp, shortest_growth = 1.001_wp

  !> What a round works on: the unfinished boxes, packed together.
  type, public :: boxes_t
    private
    type(batch_t) :: round  !< their moments at the start of the sub-step, and the host's terms
    type(coefficients_t) :: k
    real(wp) :: h(lanes)    !< [s]
    type(swept_t) :: predicted, next  !< by each sweep
    real(wp), allocatable :: moved(:, :), work(:, :), leaving(:, :)
    type(rates_t) :: at_start, at_end, rates  !< the last are those of the second sweep
    type(system_t) :: system
    type(layers_t) :: layers
  end type boxes_t

contains

  pure subroutine start_boxes(traits, scan, boxes)
    type(traits_t), intent(in) :: traits
    type(scan_t), intent(in) :: scan
    !> Allocated here, since a build with run-time checks starts it from a copy on the stack.
    type(boxes_t), allocatable, intent(out) :: boxes
    integer :: n

    allocate (boxes)
    allocate (boxes%moved(lanes, all_processes), boxes%work(lanes, sweep_work), &
              boxes%leaving(lanes, moment_count))
    n = scan%most_cells
    call start_batch(scan, boxes%round)
    boxes%k%breakup(:n) = 0
    boxes%moved(:n, :) = 0
    boxes%system = system_of(traits, collides=.true., evaporates=.false.)
    call allocate_layers(n, n, boxes%layers)
    boxes%layers%top(:) = scan%every_place(:n)
    boxes%layers%bottom(:) = scan%every_place(:n)
    boxes%layers%air(:) = 1
    boxes%layers%per_air(:) = 1
    call allocate_rates(lanes, moment_count, all_processes, boxes%at_start)
    call allocate_rates(lanes, moment_count, all_processes, boxes%at_end)
    call allocate_rates(lanes, moment_count, all_processes, boxes%rates)
    call allocate_swept(lanes, moment_count, n, boxes%predicted)
    call allocate_swept(lanes, moment_count, n, boxes%next)
  end subroutine start_boxes

  !> Takes rounds until every box has reached the end of the host's step.
  pure subroutine advance_boxes(scheme, traits, dt, batch, is_wet, boxes, moved)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(batch_t), intent(inout) :: batch  !< its moments must be possible, and none negative
    logical, intent(in) :: is_wet(:)       !< the other boxes are left as they are
    type(boxes_t), intent(inout) :: boxes
    real(wp), intent(inout), optional :: moved(lanes, all_processes)  !< is added to
    real(wp), parameter :: first_e_foldings = 0.1_wp  !< of well-grown rain, in the first try
    real(wp), parameter :: safety = 0.85_wp, least_factor = 0.1_wp, most_factor = 3
    real(wp), dimension(lanes) :: remaining, h, ratio  ! the last is the error over the tolerance
    real(wp) :: shortest
    integer :: lane(lanes), n, m, i, j

    n = batch%length
    remaining(:n) = merge(dt, 0.0_wp, is_wet)
    h(:n) = first_e_foldings/(typical_accretion*max(batch%cells%host%in_cloud(:n) &
                              *(batch%y(:n, cloud_mass) + batch%y(:n, rain_mass)), no_water))
    shortest = first_shortest*dt
    do
      m = count(remaining(:n) > 0)
      if (m == 0) exit
      lane(:m) = pack(batch%every_lane(:n), remaining(:n) > 0)
      boxes%round%length = 0
      call take_lanes(batch, m, lane, boxes%round)
      boxes%h(:m) = min(max(h(lane(:m)), shortest), remaining(lane(:m)))
      call try_substeps(scheme, traits, present(moved), boxes)
      call find_errors(m, boxes%predicted%y, boxes%next%y, ratio)
      ratio(:m) = max(ratio(:m)/traits%step_tolerance, tiny(ratio))
      do j = 1, m
        i = lane(j)
        h(i) = boxes%h(j)*min(max(safety/sqrt(ratio(j)), least_factor), most_factor)
        if (ratio(j) > 1 .and. boxes%h(j) > shortest) cycle
        remaining(i) = remaining(i) - boxes%h(j)
        batch%y(i, :) = boxes%next%y(j, :)
        if (present(moved)) moved(i, :) = moved(i, :) + boxes%moved(j, :)
      end do
      shortest = shortest*shortest_growth
    end do
  end subroutine advance_boxes

  !> The two sweeps, from the round's moments to `predicted` and `next`.
  pure subroutine try_substeps(scheme, traits, keeps_budget, b)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    logical, intent(in) :: keeps_budget
    type(boxes_t), intent(inout) :: b

    associate (n => b%round%length, y => b%round%y, cells => b%round%cells, &
               predicted => b%predicted%y)
      b%layers%count = n
      b%layers%columns = n
      predicted(:n, cloud_number) = y(:n, cloud_number)  ! no sweep writes it if it is held
      b%next%y(:n, cloud_number) = y(:n, cloud_number)
      call evaluate_moments(scheme, traits, n, y, cells, b%k)
      call specific_rates(traits, n, b%k, cells, lanes, b%at_start%process)
      call sweep(exponential, b%system, b%layers, b%h, b%at_start, y, y, b%predicted, b%work)
      call limit_drop_size(traits, n, predicted)

      call evaluate_moments(scheme, traits, n, predicted, cells, b%k)
      call specific_rates(traits, n, b%k, cells, lanes, b%at_end%process)
      call average_rates(b%system, n, b%at_start, b%at_end, y, predicted, b%rates, b%work)
      call sweep(backward_euler, b%system, b%layers, b%h, b%rates, y, predicted, b%next, b%work)
      if (keeps_budget) then
        call find_amounts(b%system, b%layers, b%h, b%rates, predicted, b%next%mean, b%leaving, &
                          b%moved)
      end if
      call limit_drop_size(traits, n, b%next%y)
    end associate
  end subroutine try_substeps

  !> The largest weighted relative difference between the sweeps, on the scale of step_tolerance.
  !>
  !> The cloud's moments count for less as it runs out. Accretion amplifies an error in a trace of
  !> rain along with the rain, so the rain's moments count in full down to trace_of_rain.
  pure subroutine find_errors(n, first, second, error)
    integer, intent(in) :: n
    real(wp), intent(in) :: first(lanes, moment_count), second(lanes, moment_count)
    real(wp), intent(out) :: error(n)
    real(wp) :: importance(lanes, cloud_mass:rain_mass)
    integer :: m

    associate (qc => max(first(:n, cloud_mass), second(:n, cloud_mass)), &
               qr => max(first(:n, rain_mass), second(:n, rain_mass)))
      importance(:n, cloud_mass) = sqrt(qc/(qc + qr))
      importance(:n, rain_mass) = qr/max(qr + trace_of_rain*qc, no_water)
    end associate
    error = 0
    do m = 1, moment_count
      error = max(error, weights(m)*importance(:n, water_of(m)) &
                         *relative_difference(first(:n, m), second(:n, m)))
    end do
  end subroutine find_errors
end module warmrain_box_substeps
