!> A batch of the host's columns: gathering them, and writing their results back.
!>
!> The batch holds each column from its highest wet layer down to the lowest that its water could
!> reach. The columns lie end to end, and a cell is known by its position in that list.
module warmrain_column_batch
  use warmrain_batches, only: batch_t, gather, least_density, start_batch
  use warmrain_cells, only: lanes
  use warmrain_host_fields, only: before_fluxes, before_processes, before_results, before_terms, &
                                  evaporated_field, has_field, host_fields_t, last_of_budget, &
                                  offset_of, wants_budget
  use warmrain_host_terms, only: density, temperature, thickness
  use warmrain_kinds, only: i8, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, &
                              evaporated_mass, moment_count, rain_mass, rain_number
  use warmrain_processes, only: adjustment_mass, all_processes, basic_processes, moment_changed, &
                                processes, residual_adjustments
  use warmrain_scattering, only: fill_run, scatter, scatter_in_units_of, scatter_moments
  use warmrain_screening, only: next_run, scan_t, screen_air_of_column, skip_to_row
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: limits_t, traits_t
  implicit none
  private
  public :: start_column_batch, is_full, gather_column, store_columns, fill_negative_water

  !> A batch takes no further column once it holds this many cells. Its arrays then fit the cache.
  integer, parameter :: usual_cells = 2*lanes

  type, public :: column_t
    integer :: top, bottom  !< its first and last cells in the batch
    integer :: row(3)       !< its highest level among the host's cells, from zero
    logical :: reaches_ground
    real(wp) :: fallen(moment_count)  !< so far [m-2], [kg m-2]
    logical :: lost_accuracy          !< it had to accept a sub-step with too large an error
  end type column_t

  type, public :: column_batch_t
    integer :: count = 0    !< of cells
    integer :: columns = 0
    integer :: moments, processes  !< the numbers that the scheme has
    logical :: evaporates
    type(column_t), allocatable :: column(:)
    type(batch_t), allocatable :: block(:)  !< the cells as the host gave them, a block at a time
    !> By (cell, moment), at the end of the step. The scheme's moments are in use, and
    !> evaporated_mass if rain evaporates.
    real(wp), allocatable :: y(:, :)
    !> The budget so far, if the host wants it. `leaving` is by (cell, moment), through the lower
    !> face [m-2], [kg m-2], and `moved` is by (cell, process) [kg-1], [kg kg-1].
    real(wp), allocatable :: leaving(:, :), moved(:, :)
    real(wp), allocatable :: air(:)  !< likewise only for the budget [kg m-2]
  end type column_batch_t

contains

  pure subroutine start_column_batch(fields, scan, columns, batch)
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    integer, intent(in) :: columns  !< in the call
    type(column_batch_t), intent(out) :: batch
    integer :: most, b

    most = int(min(int(columns, i8)*fields%extent(1), int(usual_cells + fields%extent(1), i8)))
    batch%moments = scan%moments
    batch%processes = merge(basic_processes, all_processes, scan%moments == basic_moments)
    batch%evaporates = scan%given(temperature)
    allocate (batch%column(min(columns, usual_cells)), batch%block((most + lanes - 1)/lanes), &
              batch%y(most, merge(evaporated_mass, batch%moments, batch%evaporates)))
    if (wants_budget(fields)) then
      allocate (batch%leaving(most, batch%moments), batch%moved(most, batch%processes), &
                batch%air(most))
    end if
    do b = 1, size(batch%block)
      call start_batch(scan, batch%block(b))
    end do
  end subroutine start_column_batch

  pure function is_full(batch) result(full)
    type(column_batch_t), intent(in) :: batch
    logical :: full

    full = batch%count >= usual_cells
  end function is_full

  !> Screens the column whose highest level is `row`, and appends it unless it is clear or has a bad
  !> cell. Its results are set to zero either way.
  pure subroutine gather_column(limits, dt, row, has_inflow, fields, scan, batch, appended)
    type(limits_t), intent(in) :: limits
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: row(3)
    logical, intent(in) :: has_inflow  !< then even a clear column is appended, from its top
    type(host_fields_t), intent(inout) :: fields
    type(scan_t), intent(inout), target :: scan
    type(column_batch_t), intent(inout) :: batch
    logical, intent(out) :: appended
    logical :: usable
    real(wp) :: most_water  ! [kg kg-1]
    integer :: cells, lowest_wet  ! positions in the batch
    integer :: first, last, m     ! the first two are the run's wet places

    call put_fallen(row, [(0.0_wp, m=1, moment_count)], fields)
    call skip_to_row(row(2), row(3), scan)
    cells = batch%count
    lowest_wet = cells + merge(1, 0, has_inflow)
    usable = .true.
    most_water = 0
    do while (scan%start(1) + scan%length < fields%extent(1))
      call next_run(fields, scan)
      if (allocated(batch%moved)) then
        call fill_run(fields, scan, before_processes + 1, last_of_budget, 0.0_wp)
      end if
      call fill_run(fields, scan, evaporated_field, evaporated_field, 0.0_wp)
      usable = usable .and. scan%usable
      if (.not. usable) cycle
      call find_wet_ends(limits, fields, scan, first, last, most_water)
      ! The dry layer above the highest wet one is taken too, for the slope of the fall's flux.
      if (last > 0) first = max(first - 1, 1)
      if (lowest_wet > batch%count) first = 1
      if (last > 0) lowest_wet = cells + 1 + last - first
      do while (first <= scan%length)
        m = min(scan%length + 1 - first, lanes - mod(cells, lanes))
        batch%block(cells/lanes + 1)%length = mod(cells, lanes)
        call gather(fields, scan, m, scan%every_place(first:), batch%block(cells/lanes + 1))
        first = first + m
        cells = cells + m
      end do
    end do
    if (usable .and. scan%given(temperature)) then
      call screen_air_of_column(fields, row, scan%faults, usable)
    end if
    appended = usable .and. cells > batch%count
    if (.not. appended) return
    last = cells
    if (.not. has_inflow) last = last_within_reach(limits, batch, lowest_wet, cells, most_water, dt)
    batch%columns = batch%columns + 1
    batch%column(batch%columns) = column_t(batch%count + 1, last, row, last == cells, 0, .false.)
    batch%count = last
  end subroutine gather_column

  !> The first and the last place in the run that has at least min_water, or third moments that are
  !> not possible. If there is none, they are one past the run's end and 0.
  pure subroutine find_wet_ends(limits, fields, scan, first, last, most_water)
    type(limits_t), intent(in) :: limits
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    integer, intent(out) :: first, last
    real(wp), intent(inout) :: most_water  !< in any place so far [kg kg-1]
    real(wp) :: water(lanes)  ! [kg kg-1]
    integer :: n

    n = scan%length
    call larger(scan%run(cloud_mass)%value, scan%run(rain_mass)%value, water)
    if (scan%moments > basic_moments) call mark_impossible(water)
    first = n + 1
    last = 0
    if (count(water(:n) >= limits%min_water) == 0) return
    do first = 1, n
      if (water(first) >= limits%min_water) exit
    end do
    do last = n, first, -1
      if (water(last) >= limits%min_water) exit
    end do
    most_water = max(most_water, maxval(water(first:last)))
  contains
    pure subroutine larger(qc, qr, water)
      real(wp), intent(in) :: qc(n), qr(n)
      real(wp), intent(out) :: water(n)

      water = max(qc, qr)
    end subroutine larger

    pure subroutine mark_impossible(water)
      real(wp), intent(inout) :: water(n)
      real(wp) :: y(lanes, moment_count), air(lanes), given(lanes, cloud_tail:moment_count)
      integer :: m

      do m = 1, moment_count
        y(:n, m) = scan%run(m)%value
      end do
      if (fields%per_volume) then
        air(:n) = scan%uniform(density)
        if (scan%varies(density)) air(:n) = scan%run(before_terms + density)%value
        do m = cloud_number, rain_number
          y(:n, m) = y(:n, m)/max(air(:n), least_density)
        end do
      end if
      given(:n, :) = y(:n, cloud_tail:)
      call hold_possible(limits, 1, n, y)
      do m = cloud_tail, moment_count
        water = merge(limits%min_water, water, abs(y(:n, m) - given(:n, m)) > 0)
      end do
    end subroutine mark_impossible
  end subroutine find_wet_ends

  !> The lowest gathered cell that more than min_water could reach within dt.
  !>
  !> On a grid, some water runs ahead of its speed. At a Courant number C, about the share C**j/j!
  !> passes j layers. Here that is taken for the fastest drops and as if the column's most
  !> water lay in its lowest wet layer.
  pure function last_within_reach(limits, batch, lowest_wet, ground, most_water, dt) result(last)
    type(limits_t), intent(in) :: limits
    type(column_batch_t), intent(in) :: batch
    integer, intent(in) :: lowest_wet, ground  !< positions in the batch
    real(wp), intent(in) :: most_water, dt     !< [kg kg-1], [s]
    integer :: last
    real(wp), parameter :: fastest_drop = 10  !< [m s-1]
    real(wp) :: passing, depth  ! [kg kg-1], [m]

    passing = most_water
    depth = 0
    do last = lowest_wet + 1, ground - 1
      depth = depth + batch%block((last - 1)/lanes + 1)%cells%host%term(mod(last - 1, lanes) + 1, &
                                                                        thickness)
      passing = passing*min(fastest_drop*dt/depth, 1.0_wp)
      if (passing < limits%min_water) exit
    end do
    last = min(last, ground)
  end function last_within_reach

  !> Writes the results to the host's arrays.
  pure subroutine store_columns(traits, dt, batch, fields)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(column_batch_t), intent(inout) :: batch
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: y(lanes, moment_count), filled(lanes)
    integer :: first, last, n, c

    if (allocated(batch%moved)) call find_explained_change(batch)
    do first = 1, batch%count, lanes
      last = min(first + lanes - 1, batch%count)
      n = last - first + 1
      associate (block => batch%block(first/lanes + 1))
        filled(:n) = 0
        if (count(min(block%y(:n, cloud_mass), block%y(:n, rain_mass)) < 0) > 0) then
          call fill_negative_water(block%y(:n, cloud_mass), block%y(:n, rain_mass), &
                                   batch%y(first:last, cloud_mass), &
                                   batch%y(first:last, rain_mass), filled(:n))
        end if
        call limit_sizes(traits%limits, n, batch%y(first:, cloud_number), &
                         batch%y(first:, rain_number), batch%y(first:, cloud_mass), &
                         batch%y(first:, rain_mass), y)
        if (batch%moments > basic_moments) then
          if (traits%fixed_droplet_number) y(:n, cloud_number) = block%y(:n, cloud_number)
          y(:n, cloud_tail:) = batch%y(first:last, cloud_tail:moment_count)
          call hold_possible(traits%limits, 1, n, y)
        end if
        call scatter_moments(fields, block, n, block%every_lane, block%every_lane, y, &
                             traits%fixed_droplet_number)
        if (batch%evaporates .and. has_field(fields, evaporated_field)) then
          call scatter(fields, evaporated_field, block, n, block%every_lane, &
                       batch%y(first:last, evaporated_mass))
        end if
        if (allocated(batch%moved)) then
          if (traits%fixed_droplet_number) y(:n, cloud_number) = block%y(:n, cloud_number)
          batch%moved(first:last, adjustment_mass) = filled(:n)
          call store_budget(dt, first, last, y, block, batch%moved, batch%leaving, fields)
        end if
      end associate
    end do
    do c = 1, batch%columns
      call put_fallen(batch%column(c)%row, batch%column(c)%fallen, fields)
    end do
  end subroutine store_columns

  !> The adjustment of a number or a third moment is whatever part of its change the fall and the
  !> processes do not explain. This sets it to minus the part that they do, and store_budget adds
  !> the change.
  pure subroutine find_explained_change(batch)
    type(column_batch_t), intent(inout) :: batch
    integer :: a, c, p

    do a = 1, size(residual_adjustments)
      if (residual_adjustments(a) > batch%processes) cycle
      associate (rest => batch%moved(:batch%count, residual_adjustments(a)), &
                 m => processes(residual_adjustments(a))%recipient)
        do c = 1, batch%columns
          associate (top => batch%column(c)%top, bottom => batch%column(c)%bottom)
            rest(top:bottom) = batch%leaving(top:bottom, m)
            rest(top + 1:bottom) = rest(top + 1:bottom) - batch%leaving(top:bottom - 1, m)
          end associate
        end do
        rest = rest/batch%air(:batch%count)
        do p = 1, batch%processes
          if (moment_changed(p) /= m .or. p == residual_adjustments(a)) cycle
          rest = rest + merge(1, -1, processes(p)%depletes_source)*batch%moved(:batch%count, p)
        end do
      end associate
    end do
  end subroutine find_explained_change

  !> Writes the means over dt of one block's process rates and fluxes that the host wants.
  pure subroutine store_budget(dt, first, last, after, block, moved, leaving, fields)
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: first, last  !< the block's cells in the batch
    real(wp), intent(in) :: after(lanes, moment_count)
    type(batch_t), intent(in) :: block
    real(wp), intent(in) :: moved(:, :), leaving(:, :)
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: amount(lanes)
    integer :: n, p, m

    n = last - first + 1
    do p = 1, size(moved, 2)
      if (.not. has_field(fields, before_processes + p)) cycle
      m = moment_changed(p)
      amount(:n) = moved(first:last, p)
      if (any(p == residual_adjustments)) amount(:n) = amount(:n) + (after(:n, m) - block%y(:n, m))
      call scatter_in_units_of(m, fields, before_processes + p, block, n, block%every_lane, &
                               0 + amount(:n)/dt)
    end do
    do m = 1, size(leaving, 2)
      if (.not. has_field(fields, before_fluxes + m)) cycle
      call scatter(fields, before_fluxes + m, block, n, block%every_lane, &
                   0 + leaving(first:last, m)/dt)
    end do
  end subroutine store_budget

  pure subroutine put_fallen(row, fallen, fields)
    integer, intent(in) :: row(3)
    real(wp), intent(in) :: fallen(moment_count)
    type(host_fields_t), intent(inout) :: fields
    integer :: f

    do f = before_results + 1, before_results + moment_count
      if (.not. associated(fields%field(f)%value)) cycle
      fields%field(f)%value(offset_of(fields%layout(f), row)) = fallen(f - before_results)
    end do
  end subroutine put_fallen

  !> Negative water that the host gave is filled from the water of its own category that has since
  !> arrived, and then from the other category. What the cell cannot fill stays negative.
  elemental subroutine fill_negative_water(old_qc, old_qr, qc, qr, to_rain)
    real(wp), intent(in) :: old_qc, old_qr
    real(wp), intent(inout) :: qc, qr
    real(wp), intent(out) :: to_rain  !< the water that is moved from the cloud [kg kg-1]

    qc = qc + min(old_qc, 0.0_wp)
    qr = qr + min(old_qr, 0.0_wp)
    to_rain = min(max(-qr, 0.0_wp), max(qc, 0.0_wp)) - min(max(-qc, 0.0_wp), max(qr, 0.0_wp))
    qc = qc - to_rain
    qr = qr + to_rain
  end subroutine fill_negative_water

  !> Changes the numbers so that the mean masses lie within their limits. Droplets without any water
  !> stay, since a host may use them to count its condensation nuclei.
  pure subroutine limit_sizes(limits, n, nc, nr, qc, qr, y)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: y(lanes, moment_count)
    real(wp) :: cloud, rain, is_clear, most_droplets
    integer :: i

    do i = 1, n
      cloud = max(qc(i), 0.0_wp)
      rain = max(qr(i), 0.0_wp)
      is_clear = 0.5_wp + sign(0.5_wp, 0 - cloud)  ! 1 or 0
      most_droplets = cloud*(1/limits%min_cloud) + is_clear*nc(i)
      y(i, cloud_number) = min(max(nc(i), cloud*(1/limits%max_cloud)), most_droplets)
      y(i, rain_number) = min(max(nr(i), rain*(1/limits%max_rain)), rain*(1/limits%min_rain))
      y(i, cloud_mass) = qc(i)
      y(i, rain_mass) = qr(i)
    end do
  end subroutine limit_sizes
end module warmrain_column_batch
