!> Lets the water in the host's columns fall for a time step, with or without collisions.
module warmrain_column_step
  use warmrain_batches, only: gather, start_batch
  use warmrain_cells, only: lanes
  use warmrain_column_substeps, only: advance_column, allocate_column, column_t
  use warmrain_faults, only: note_lost_accuracy, note_upside_down, report_faults
  use warmrain_host_fields, only: before_results, before_terms, cell_number, host_fields_t, &
                                  offset_of
  use warmrain_host_step, only: max_dt, no_time
  use warmrain_host_terms, only: cloud_fraction, density, precipitation_fraction, thickness
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_scattering, only: scatter_moments
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, skip_to_row, start_scan
  use warmrain_status, only: fail, require_range, status_too_large, text
  use warmrain_traits, only: check_fields, limits_t, traits_t
  implicit none
  private
  public :: step_columns

  integer, parameter :: max_levels = 100000
  real(wp), parameter :: least_air = 1.0e-10_wp  !< in a layer [kg m-2]

contains

  !> The fields' rows are the columns, from the top down, and their results are what reached the
  !> ground. A column with a cell that is not finite or out of range is left as it is.
  pure subroutine step_columns(scheme, dt, collides, fields, status, message, bad_cell, inflow, &
                               chosen)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    logical, intent(in) :: collides
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    real(wp), intent(in), optional :: inflow(moment_count)  !< at the top [m-2 s-1], [kg m-2 s-1]
    integer, intent(in), optional :: chosen(2)   !< the first and last columns to do, from zero
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(column_t), allocatable :: column
    real(wp) :: fallen(moment_count)
    integer :: span(2), c, b, f, row(3)

    bad_cell = 0
    traits = scheme_traits(scheme)
    traits%reads_contents = .true.
    call check_fields(traits, fields, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status <= 0 .and. fields%extent(1) > max_levels) then
      call fail(status_too_large, "a column has "//trim(text(fields%extent(1)))//" levels; the " &
                //"limit is "//text(max_levels), status, message)
    end if
    if (status > 0 .or. any(fields%extent == 0)) return
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    allocate (column)
    call allocate_column(fields%extent(1), column)
    if (present(inflow)) column%layers%inflow = inflow
    do b = 1, size(column%layers%block)
      call start_batch(scan, column%layers%block(b))
      column%layers%block(b)%cells%wants_collisions = collides
      column%layers%block(b)%cells%wants_speeds = .true.
    end do
    span = [0, fields%extent(2)*fields%extent(3) - 1]
    if (present(chosen)) span = chosen
    do c = span(1), span(2)
      row = [0, mod(c, fields%extent(2)), c/fields%extent(2)]
      call skip_to_row(row(2), row(3), scan)
      call gather_column(traits, fields, scan, column)
      fallen = 0
      if (column%layers%count > 0 .and. dt >= no_time) then
        call load_column(traits, column)
        call advance_column(scheme, traits, dt, column, fallen)
        if (column%lost_accuracy) call note_lost_accuracy(cell_number(fields, row), scan%faults)
        if (is_upside_down(fields, row)) then
          call note_upside_down(cell_number(fields, row), scan%faults)
        end if
        call store_column(traits, column, fields)
      end if
      do f = before_results + 1, before_results + moment_count
        if (.not. associated(fields%field(f)%value)) cycle
        fields%field(f)%value(offset_of(fields%layout(f), row)) = fallen(f - before_results)
      end do
    end do
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine step_columns

  !> Whether the air's density plainly rises with height: by over 3 % from the ground to the top,
  !> which is more than hot ground can cause, and between three neighbouring layers in four.
  pure function is_upside_down(fields, top) result(upside_down)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: top(3)  !< the column's first cell, from zero
    logical :: upside_down
    integer(i8) :: first, last, stride

    stride = fields%layout(before_terms + density)%stride(1)
    first = offset_of(fields%layout(before_terms + density), top)
    last = first + (fields%extent(1) - 1)*stride
    associate (air => fields%field(before_terms + density)%value)
      upside_down = air(first) > 1.03_wp*air(last)
      if (.not. upside_down) return
      upside_down = 4*count(air(first:last - stride:stride) > air(first + stride:last:stride)) &
                    >= 3*(fields%extent(1) - 1)
    end associate
  end function is_upside_down

  !> Gathers the layers from the highest wet one down; none of a clear or bad column.
  pure subroutine gather_column(traits, fields, scan, column)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(inout) :: fields
    type(scan_t), intent(inout), target :: scan
    type(column_t), intent(inout) :: column
    logical :: sound, dry
    integer :: taken, m

    associate (count => column%layers%count, block => column%layers%block)
      count = 0
      block%length = 0
      sound = .true.
      dry = all(column%layers%inflow <= 0)
      do while (scan%start(1) + scan%length < fields%extent(1))
        call next_run(fields, scan)
        sound = sound .and. scan%usable
        if (.not. sound) cycle
        taken = 0
        do while (dry .and. taken < scan%length)
          dry = max(scan%run(cloud_mass)%value(taken + 1), &
                    scan%run(rain_mass)%value(taken + 1)) <= 0
          if (dry) taken = taken + 1
        end do
        do while (taken < scan%length)
          m = min(scan%length - taken, lanes - mod(count, lanes))
          call gather(fields, scan, m, scan%every_place(taken + 1:), block(count/lanes + 1))
          taken = taken + m
          count = count + m
        end do
      end do
      if (.not. sound) count = 0
    end associate
  end subroutine gather_column

  !> A negative value counts as empty, and raindrops without water to fill them are dropped.
  pure subroutine load_column(traits, column)
    type(traits_t), intent(in) :: traits
    type(column_t), intent(inout) :: column
    integer :: first, last, n

    n = column%layers%count
    associate (layers => column%layers, y => column%y, depth => column%next(:, cloud_number))
      do first = 1, n, lanes
        last = min(first + lanes - 1, n)
        associate (block => layers%block(first/lanes + 1), m => last - first + 1)
          y(first:last, :) = max(block%y(:m, :), 0.0_wp)
          depth(first:last) = block%cells%host%term(:m, thickness)
          layers%cloud_fraction(first:last) = block%cells%host%term(:m, cloud_fraction)
          layers%precipitation_fraction(first:last) = &
            block%cells%host%term(:m, precipitation_fraction)
          layers%air(first:last) = max(block%cells%host%term(:m, density)*depth(first:last), &
                                       least_air)
        end associate
      end do
      y(:n, rain_number) = min(y(:n, rain_number), y(:n, rain_mass)*(1/traits%limits%min_rain))
      call measure_layers(n, depth, layers%air, layers%per_air, layers%per_thickness, &
                          layers%to_face(:, 1), layers%to_face(:, 2))
    end associate
  end subroutine load_column

  pure subroutine measure_layers(n, depth, air, per_air, per_thickness, from_above, to_below)
    integer, intent(in) :: n
    real(wp), intent(in) :: depth(n), air(n)
    real(wp), intent(out) :: per_air(n), per_thickness(n), from_above(n), to_below(n)
    integer :: i

    per_air = 1/air
    per_thickness = 1/depth
    from_above(1) = 0.5_wp
    do i = 2, n
      from_above(i) = depth(i)/(depth(i) + depth(i - 1))
      to_below(i - 1) = 1 - from_above(i)
    end do
    to_below(n) = 0.5_wp
  end subroutine measure_layers

  pure subroutine store_column(traits, column, fields)
    type(traits_t), intent(in) :: traits
    type(column_t), intent(inout) :: column
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: y(lanes, moment_count)
    integer :: above, m

    do above = 0, column%layers%count - 1, lanes
      m = min(lanes, column%layers%count - above)
      associate (block => column%layers%block(above/lanes + 1), &
                 nc => column%y(above + 1:above + m, cloud_number), &
                 nr => column%y(above + 1:above + m, rain_number), &
                 qc => column%y(above + 1:above + m, cloud_mass), &
                 qr => column%y(above + 1:above + m, rain_mass))
        if (count(min(block%y(:m, cloud_mass), block%y(:m, rain_mass)) < 0) > 0) then
          call settle_debts(block%y(:m, cloud_mass), block%y(:m, rain_mass), qc, qr)
        end if
        call hold_sizes(traits%limits, m, nc, nr, qc, qr, y)
        call scatter_moments(fields, block, m, block%every_lane, block%every_lane, y, &
                             traits%fixed_droplet_number)
      end associate
    end do
  end subroutine store_column

  !> Negative water that the host gave is made good from its own category, and then from the other.
  !> What the cell cannot make good stays negative.
  elemental subroutine settle_debts(old_qc, old_qr, qc, qr)
    real(wp), intent(in) :: old_qc, old_qr
    real(wp), intent(inout) :: qc, qr
    real(wp) :: moved

    qc = qc + min(old_qc, 0.0_wp)
    qr = qr + min(old_qr, 0.0_wp)
    moved = min(max(-qr, 0.0_wp), max(qc, 0.0_wp)) - min(max(-qc, 0.0_wp), max(qr, 0.0_wp))
    qc = qc - moved
    qr = qr + moved
  end subroutine settle_debts

  !> Droplets without any water are the host's, and stay.
  pure subroutine hold_sizes(limits, n, nc, nr, qc, qr, held)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: held(lanes, moment_count)
    real(wp) :: cloud, rain, most_droplets
    integer :: i

    do i = 1, n
      cloud = max(qc(i), 0.0_wp)
      rain = max(qr(i), 0.0_wp)
      most_droplets = cloud*(1/limits%min_cloud) + (0.5_wp + sign(0.5_wp, 0 - cloud))*nc(i)
      held(i, cloud_number) = min(max(nc(i), cloud*(1/limits%max_cloud)), most_droplets)
      held(i, rain_number) = min(max(nr(i), rain*(1/limits%max_rain)), rain*(1/limits%min_rain))
      held(i, cloud_mass) = qc(i)
      held(i, rain_mass) = qr(i)
    end do
  end subroutine hold_sizes
end module warmrain_column_step
